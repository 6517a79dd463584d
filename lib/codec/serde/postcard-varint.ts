// Seven bits a byte, lowest first. The top bit says that more follow. Like Rust, the readers accept
// padding up to the longest form of the type, but no bit beyond the type's width.

import { invalid } from './fault';
import type { Input } from './input';
import type { Output } from './output';
import type { Varint } from './part';
import { HIGH, LOW, words } from './words';

const MORE = 0x80;

function write(output: Output, value: number): void {
  if (value < MORE) return output.writeByte(value);
  let at = output.claim(((38 - Math.clz32(value)) / 7) | 0);
  const { bytes } = output;
  for (; value >= MORE; value >>>= 7) bytes[at++] = value | MORE;
  bytes[at] = value;
}

/** Takes the byte that holds the bits from `shift` up, of a number that began at `start`. */
function takeByte(input: Input, start: number, shift: number, bits: number): number {
  if (input.offset === input.end) input.endsBefore(1, start);
  const byte = input.bytes[input.offset++];
  if (bits - shift < 7 && byte >> (bits - shift) !== 0) {
    throw invalid(`the varint has more than ${bits} bits`, start);
  }
  return byte;
}

function read(input: Input, bits: number): number {
  const start = input.offset;
  let value = 0;
  for (let shift = 0; ; shift += 7) {
    const byte = takeByte(input, start, shift, bits);
    value |= (byte & ~MORE) << shift;
    if (byte < MORE) return value >>> 0;
  }
}

function write64(output: Output): void {
  let low = words[LOW];
  let high = words[HIGH];
  if (high === 0) return write(output, low);
  let at = output.claim(((70 - Math.clz32(high)) / 7) | 0);
  const { bytes } = output;
  for (const last = output.offset - 1; at < last; high >>>= 7) {
    bytes[at++] = low | MORE;
    low = (low >>> 7) | (high << 25);
  }
  bytes[at] = low;
}

function read64(input: Input): void {
  const start = input.offset;
  let low = 0;
  let high = 0;
  for (let shift = 0, byte = MORE; byte >= MORE; shift += 7) {
    byte = takeByte(input, start, shift, 64);
    const digit = byte & ~MORE;
    if (shift < 32) low |= digit << shift;
    // The fifth byte lies across both words.
    if (shift === 28) high = digit >> 4;
    else if (shift > 32) high |= digit << (shift - 32);
  }
  words[LOW] = low;
  words[HIGH] = high;
}

// Steps of bigint arithmetic are slow, so each one moves four bytes.
function write128(output: Output, value: bigint): void {
  for (; value >= 0x1000_0000n; value >>= 28n) {
    const digits = Number(value & 0xfff_ffffn);
    const at = output.claim(4);
    for (let i = 0; i < 4; i++) output.bytes[at + i] = (digits >> (7 * i)) | MORE;
  }
  write(output, Number(value));
}

function read128(input: Input): bigint {
  const start = input.offset;
  let value = 0n;
  for (let base = 0, byte = MORE; byte >= MORE; base += 28) {
    let digits = 0;
    for (let shift = 0; shift < 28 && byte >= MORE; shift += 7) {
      byte = takeByte(input, start, base + shift, 128);
      digits |= (byte & ~MORE) << shift;
    }
    value |= BigInt(digits) << BigInt(base);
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
      (~(size = view.getInt32(at, true)) & ${bits === 16 ? '0x8080' : '0x80808080'}) !== 0`,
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
