// Seven bits a byte, lowest first. The top bit says that more follow. Like Rust, the readers accept
// padding up to the longest form of the type, but no bit beyond the type's width.

import { invalid } from './fault';
import type { Input } from './input';
import type { Output } from './output';
import type { Varint } from './part';
import { HIGH, LOW, words } from './words';

const MORE = 0x80;
const MORE_IN_EACH = 0x80808080 | 0;

function write(output: Output, value: number): void {
  if (value < MORE) return output.writeByte(value);
  let at = output.claim(((38 - Math.clz32(value)) / 7) | 0);
  const { bytes } = output;
  for (; value >= MORE; value >>>= 7) bytes[at++] = value | MORE;
  bytes[at] = value;
}

// Wide numbers move in groups of four bytes, which hold 28 bits.

/** Writes the lowest 28 bits of a number that has more. */
function writeGroup(output: Output, bits: number): void {
  const low = (bits & 0x7f) | ((bits << 1) & 0x7f00);
  const high = ((bits << 2) & 0x7f0000) | ((bits << 3) & 0x7f000000);
  const at = output.claim(4);
  output.view.setInt32(at, low | high | MORE_IN_EACH, true);
}

/** Reads the 28 bits from `base` up, or those that are left of the number. */
function readGroup(input: Input, start: number, base: number, bits: number): number {
  if (bits - base < 28 || input.end - input.offset < 4) return readBytes(input, start, base, bits);
  const word = input.view.getInt32(input.offset, true);
  const stops = ~word & MORE_IN_EACH;
  // Every bit up to the first stop.
  const mask = stops ^ (stops - 1);
  input.offset += 4 - (Math.clz32(mask) >> 3);
  const own = word & mask;
  return (own & 0x7f) | ((own >> 1) & 0x3f80) | ((own >> 2) & 0x1fc000) | ((own >> 3) & 0xfe00000);
}

/** As `readGroup`, where the input or the type may end within the group. */
function readBytes(input: Input, start: number, base: number, bits: number): number {
  let group = 0;
  for (let shift = 0, byte = MORE; shift < 28 && byte >= MORE; shift += 7) {
    if (input.offset === input.end) input.endsBefore(1, start);
    byte = input.bytes[input.offset++];
    const room = bits - base - shift;
    if (room < 7 && byte >> room !== 0) {
      throw invalid(`the varint has more than ${bits} bits`, start);
    }
    group |= (byte & ~MORE) << shift;
  }
  return group;
}

function hasMore(input: Input): boolean {
  return input.bytes[input.offset - 1] >= MORE;
}

function read(input: Input, bits: number): number {
  const start = input.offset;
  const first = readGroup(input, start, 0, bits);
  return hasMore(input) ? (first | (readBytes(input, start, 28, bits) << 28)) >>> 0 : first;
}

function write64(output: Output): void {
  const low = words[LOW];
  const high = words[HIGH];
  if (high === 0) return write(output, low);
  writeGroup(output, low);
  const second = (low >>> 28) | (high << 4);
  if (high >>> 24 === 0) return write(output, second);
  writeGroup(output, second);
  write(output, high >>> 24);
}

function read64(input: Input): void {
  const start = input.offset;
  const first = readGroup(input, start, 0, 64);
  const second = hasMore(input) ? readGroup(input, start, 28, 64) : 0;
  const third = hasMore(input) ? readBytes(input, start, 56, 64) : 0;
  words[LOW] = first | (second << 28);
  words[HIGH] = (second >> 4) | (third << 24);
}

function write128(output: Output, value: bigint): void {
  for (; value >= 0x1000_0000n; value >>= 28n) writeGroup(output, Number(value & 0xfff_ffffn));
  write(output, Number(value));
}

function read128(input: Input): bigint {
  const start = input.offset;
  let value = BigInt(readGroup(input, start, 0, 128));
  for (let base = 28; hasMore(input); base += 28) {
    value |= BigInt(readGroup(input, start, base, 128)) << BigInt(base);
  }
  return value;
}

const shortcuts: Varint['shortcuts'] = (bits) => ({
  write: {
    when: 'end - at >= 5',
    then: `for (; size >= ${MORE}; size >>>= 7) bytes[at++] = size | ${MORE}; bytes[at++] = size;`,
  },
  // For a number that ends before the one byte that could hold too many bits.
  read: {
    when: `end - at >= 4 &&
      (~(size = view.getInt32(at, true)) & ${bits === 16 ? 0x8080 : MORE_IN_EACH}) !== 0`,
    then: `value = size & 0x7f; at++;
      for (let shift = 7; size & ${MORE}; shift += 7, at++) value |= ((size >>= 8) & 0x7f) << shift;`,
  },
});

export const postcardVarint: Varint = {
  oneByteBelow: MORE,
  write,
  read,
  write64,
  read64,
  write128,
  read128,
  shortcuts,
};
