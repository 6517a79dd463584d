// Integers of 64 and 128 bits at their full width.

import type { Input } from './input';
import type { Output } from './output';

// Converts between a bigint and two words several times faster than DataView, BigInt() or Number().
export const unsigned64 = new BigUint64Array([1n]);
export const signed64 = new BigInt64Array(unsigned64.buffer);
export const words = new Uint32Array(unsigned64.buffer);
export const IS_HOST_LITTLE = words[0] === 1;
export const LOW = IS_HOST_LITTLE ? 0 : 1;
export const HIGH = 1 - LOW;

export function writeWords(output: Output, little: boolean): void {
  const at = output.claim(8);
  output.view.setUint32(at, words[little ? LOW : HIGH], little);
  output.view.setUint32(at + 4, words[little ? HIGH : LOW], little);
}

export function readWords(input: Input, little: boolean): void {
  const at = input.take(8);
  words[little ? LOW : HIGH] = input.view.getUint32(at, little);
  words[little ? HIGH : LOW] = input.view.getUint32(at + 4, little);
}

/** Inexact above 2^53. */
export function wordsAsNumber(): number {
  return words[HIGH] === 0 ? words[LOW] : words[HIGH] * 2 ** 32 + words[LOW];
}

export function writeFixed128(output: Output, value: bigint, little: boolean): void {
  const at = output.claim(16);
  output.view.setBigUint64(little ? at : at + 8, value, little);
  output.view.setBigUint64(little ? at + 8 : at, value >> 64n, little);
}

export function readFixed128(input: Input, little: boolean): bigint {
  const at = input.take(16);
  const high = input.view.getBigUint64(little ? at + 8 : at, little);
  return (high << 64n) | input.view.getBigUint64(little ? at : at + 8, little);
}
