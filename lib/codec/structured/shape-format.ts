// A shape is an object's list of keys, stored as 32-bit words so that it is quick to copy and to
// compare. The first word holds the tag, the count of further words and a 16-bit hash. The others
// hold the count of keys, each key after a byte for its length, and zeros to fill the last word.

import { Tag } from './format';

export const enum ShapeLimit {
  /** V8 keeps a literal with many more properties as a hash table, so a shape would gain little. */
  Keys = 120,
  KeyLength = 127,
  Words = 255,
}

/** Set in a length byte if the key is in UTF-16 and not Latin-1. */
const WIDE = 0x80;

/** Returns undefined if the keys are too long, or take too many words. */
export function packShape(keys: readonly string[]): number[] | undefined {
  const bytes = [keys.length];
  for (const key of keys) {
    if (key.length > ShapeLimit.KeyLength) return undefined;
    const wide = /[\u0100-\uffff]/.test(key);
    bytes.push(wide ? key.length | WIDE : key.length);
    for (let i = 0; i < key.length; i++) {
      const code = key.charCodeAt(i);
      bytes.push(code & 0xff);
      if (wide) bytes.push(code >> 8);
    }
  }
  while (bytes.length % 4 !== 0) bytes.push(0);
  if (bytes.length / 4 > ShapeLimit.Words) return undefined;

  const words = [0];
  let hash = 0;
  for (let i = 0; i < bytes.length; i += 4) {
    const word = bytes[i] | (bytes[i + 1] << 8) | (bytes[i + 2] << 16) | (bytes[i + 3] << 24);
    words.push(word);
    hash = Math.imul(hash ^ (hash >>> 15) ^ word, 0x2c1b3c6d);
  }
  words[0] = Tag.NewShape | ((words.length - 1) << 8) | (hash & 0xffff0000);
  return words;
}

/** Reads the keys in `bytes[at, end)`, the words after the first. Undefined if they are malformed. */
export function unpackShape(bytes: Buffer, at: number, end: number): string[] | undefined {
  if (at === end || bytes[at] > ShapeLimit.Keys) return undefined;
  const keys: string[] = [];
  for (let left = bytes[at++]; left > 0; left--) {
    if (at === end) return undefined;
    const wide = bytes[at] >= WIDE;
    const size = wide ? (bytes[at] - WIDE) * 2 : bytes[at];
    const start = at + 1;
    at = start + size;
    if (at > end) return undefined;
    keys.push(bytes.toString(wide ? 'utf16le' : 'latin1', start, at));
  }
  return end - at < 4 ? keys : undefined;
}
