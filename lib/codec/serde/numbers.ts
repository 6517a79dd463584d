import { unfit } from './fault';
import type { Format } from './format';
import { viewShortcuts } from './in-place';
import type { Part, Varint } from './part';
import { varintIn } from './varints';

/** An integer of 8, 16 or 32 bits. */
export function integer(bits: number, signed: boolean, format: Format): Part<number> {
  const { little } = format;
  const min = signed ? -(2 ** (bits - 1)) : 0;
  const max = min + 2 ** bits - 1;
  const expected = `an integer from ${min} to ${max}`;
  const spare = 32 - bits;
  const check = (value: unknown): number => {
    if (
      typeof value === 'number' &&
      value === (signed ? (value << spare) >> spare : (value << spare) >>> spare)
    ) {
      return value;
    }
    throw unfit(expected, value);
  };
  const fits = `value === (value << ${spare}) ${signed ? '>>' : '>>>'} ${spare}`;
  const shortcuts = viewShortcuts(`${signed ? 'Int' : 'Uint'}${bits}`, bits / 8, little, fits);

  if (bits === 8) {
    return {
      minSize: 1,
      shortcuts,
      write(output, value) {
        const at = output.claim(1);
        output.bytes[at] = check(value);
      },
      read: signed
        ? (input) => input.view.getInt8(input.take(1))
        : (input) => input.bytes[input.take(1)],
    };
  }
  const varint = varintIn(format);
  if (varint) {
    const { write, read } = varint;
    return {
      minSize: 1,
      shortcuts: varintShortcuts(varint, bits, signed, fits),
      write: signed
        ? (output, value) => write(output, zigzag(check(value)))
        : (output, value) => write(output, check(value)),
      read: signed ? (input) => unzigzag(read(input, bits)) : (input) => read(input, bits),
    };
  }
  if (bits === 16) {
    return {
      minSize: 2,
      shortcuts,
      write(output, value) {
        const at = output.claim(2);
        output.view.setUint16(at, check(value), little);
      },
      read: signed
        ? (input) => input.view.getInt16(input.take(2), little)
        : (input) => input.view.getUint16(input.take(2), little),
    };
  }
  return {
    minSize: 4,
    shortcuts,
    write(output, value) {
      const at = output.claim(4);
      output.view.setUint32(at, check(value), little);
    },
    read: signed
      ? (input) => input.view.getInt32(input.take(4), little)
      : (input) => input.view.getUint32(input.take(4), little),
  };
}

function varintShortcuts(
  { shortcuts }: Varint,
  bits: number,
  signed: boolean,
  fits: string,
): Part['shortcuts'] {
  if (!shortcuts) return undefined;
  const { write, read } = shortcuts(bits);
  return {
    helpers: { zigzag, unzigzag },
    write: {
      when: `typeof value === 'number' && ${fits} && ${write.when}`,
      then: `size = ${signed ? 'zigzag(value)' : 'value >>> 0'}; ${write.then}`,
    },
    read: { when: read.when, then: signed ? `${read.then} value = unzigzag(value);` : read.then },
  };
}

function zigzag(value: number): number {
  return ((value << 1) ^ (value >> 31)) >>> 0;
}

function unzigzag(value: number): number {
  return (value >>> 1) ^ (0 - (value & 1));
}

/** The least number that rounds to an infinite f32. */
const F32_OVERFLOW = 2 ** 128 - 2 ** 103;

export function f32({ little }: Format): Part<number> {
  return {
    minSize: 4,
    shortcuts: viewShortcuts('Float32', 4, little, `Math.abs(value) < ${F32_OVERFLOW}`),
    write(output, value) {
      if (typeof value !== 'number' || (Math.abs(value) >= F32_OVERFLOW && isFinite(value))) {
        throw unfit('a number in the range of f32', value);
      }
      const at = output.claim(4);
      output.view.setFloat32(at, value, little);
    },
    read: (input) => input.view.getFloat32(input.take(4), little),
  };
}

export function f64({ little }: Format): Part<number> {
  return {
    minSize: 8,
    shortcuts: viewShortcuts('Float64', 8, little, 'true'),
    write(output, value) {
      if (typeof value !== 'number') throw unfit('a number', value);
      const at = output.claim(8);
      output.view.setFloat64(at, value, little);
    },
    read: (input) => input.view.getFloat64(input.take(8), little),
  };
}
