import { unfit } from './fault';
import type { Format } from './format';
import type { Part } from './part';
import { varintIn } from './varints';
import { HIGH, LOW, readFixed128, readWords, signed64, unsigned64, words } from './words';
import { writeFixed128, writeWords } from './words';

function zigzagWords(): void {
  const sign = words[HIGH] >> 31;
  words[HIGH] = ((words[HIGH] << 1) | (words[LOW] >>> 31)) ^ sign;
  words[LOW] = (words[LOW] << 1) ^ sign;
}

function unzigzagWords(): void {
  const sign = 0 - (words[LOW] & 1);
  words[LOW] = ((words[LOW] >>> 1) | (words[HIGH] << 31)) ^ sign;
  words[HIGH] = (words[HIGH] >>> 1) ^ sign;
}

function isSafe(value: unknown, signed: boolean): value is number {
  return Number.isSafeInteger(value) && (signed || (value as number) >= 0);
}

function expectation(bits: number, signed: boolean): string {
  return `a bigint or safe integer in the range of ${signed ? 'i' : 'u'}${bits}`;
}

export function integer64(signed: boolean, format: Format): Part<bigint> {
  const { little } = format;
  const varint = varintIn(format);
  const min = signed ? -(2n ** 63n) : 0n;
  const max = min + 2n ** 64n - 1n;
  return {
    minSize: varint ? 1 : 8,
    write(output, value) {
      if (typeof value === 'bigint' && value >= min && value <= max) {
        unsigned64[0] = value;
      } else if (isSafe(value, signed)) {
        words[LOW] = value;
        words[HIGH] = Math.floor(value / 2 ** 32);
      } else {
        throw unfit(expectation(64, signed), value);
      }
      if (!varint) return writeWords(output, little);
      if (signed) zigzagWords();
      varint.write64(output);
    },
    read(input) {
      if (varint) {
        varint.read64(input);
        if (signed) unzigzagWords();
      } else {
        readWords(input, little);
      }
      return signed ? signed64[0] : unsigned64[0];
    },
  };
}

export function integer128(signed: boolean, format: Format): Part<bigint> {
  const wrap = signed ? BigInt.asIntN : BigInt.asUintN;
  const varint = varintIn(format);
  return {
    minSize: varint ? 1 : 16,
    write(output, value) {
      const number = isSafe(value, signed) ? BigInt(value) : value;
      if (typeof number !== 'bigint' || wrap(128, number) !== number) {
        throw unfit(expectation(128, signed), value);
      }
      if (varint) varint.write128(output, signed ? (number << 1n) ^ (number >> 127n) : number);
      else writeFixed128(output, number, format.little);
    },
    read(input) {
      if (!varint) return wrap(128, readFixed128(input, format.little));
      const bits = varint.read128(input);
      return signed ? (bits >> 1n) ^ -(bits & 1n) : bits;
    },
  };
}
