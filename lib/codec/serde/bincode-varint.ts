import { invalid } from './fault';
import type { Input } from './input';
import type { Output } from './output';
import type { Varint } from './part';
import { HIGH, LOW, readFixed128, readWords, unsigned64, words } from './words';
import { writeFixed128, writeWords } from './words';

// A first byte below these is the number itself. Each announces an integer of that width.
const U16_MARKER = 251;
const U32_MARKER = 252;
const U64_MARKER = 253;
const U128_MARKER = 254;

export function bincodeVarint(little: boolean): Varint {
  return {
    oneByteBelow: U16_MARKER,
    write: (output, value) => writeVarint(output, value, little),
    read: (input, bits) => readVarint(input, bits === 16 ? U16_MARKER : U32_MARKER, little),
    write64: (output) => writeVarintWords(output, little),
    read64: (input) => readVarintWords(input, U64_MARKER, little),
    write128(output, value) {
      unsigned64[0] = value;
      if (value >> 64n === 0n) return writeVarintWords(output, little);
      output.writeByte(U128_MARKER);
      writeFixed128(output, value, little);
    },
    read128(input) {
      if (takeMarker(input, U128_MARKER, 16)) return readFixed128(input, little);
      readVarintWords(input, U128_MARKER, little);
      return unsigned64[0];
    },
  };
}

function writeVarintWords(output: Output, little: boolean): void {
  if (words[HIGH] === 0) return writeVarint(output, words[LOW], little);
  output.writeByte(U64_MARKER);
  writeWords(output, little);
}

function readVarintWords(input: Input, widest: number, little: boolean): void {
  if (takeMarker(input, U64_MARKER, 8)) return readWords(input, little);
  words[LOW] = readVarint(input, widest, little);
  words[HIGH] = 0;
}

function writeVarint(output: Output, value: number, little: boolean): void {
  if (value < U16_MARKER) output.writeByte(value);
  else writeMarked(output, value, little);
}

function writeMarked(output: Output, value: number, little: boolean): void {
  if (value <= 0xffff) {
    const at = output.claim(3);
    output.bytes[at] = U16_MARKER;
    output.view.setUint16(at + 1, value, little);
  } else {
    const at = output.claim(5);
    output.bytes[at] = U32_MARKER;
    output.view.setUint32(at + 1, value, little);
  }
}

/**
 * Reads a varint of at most 32 bits. Like Rust, it accepts a longer form than the number needs,
 * but no marker above `widest`, that of the type being read.
 */
function readVarint(input: Input, widest: number, little: boolean): number {
  const first = input.bytes[input.take(1)];
  return first < U16_MARKER ? first : readMarked(input, first, widest, little);
}

function readMarked(input: Input, marker: number, widest: number, little: boolean): number {
  if (marker > widest) {
    const bits = 16 << (widest - U16_MARKER);
    throw invalid(`${marker} does not start a varint of up to ${bits} bits`, input.offset - 1);
  }
  const width = marker === U16_MARKER ? 2 : 4;
  if (width > input.end - input.offset) input.endsBefore(width, input.offset - 1);
  const at = input.take(width);
  return width === 2 ? input.view.getUint16(at, little) : input.view.getUint32(at, little);
}

/** If the next byte is `marker`, checks that `width` bytes follow, and steps over the marker. */
function takeMarker(input: Input, marker: number, width: number): boolean {
  if (input.offset === input.end || input.bytes[input.offset] !== marker) return false;
  if (1 + width > input.end - input.offset) input.endsBefore(1 + width);
  input.offset++;
  return true;
}
