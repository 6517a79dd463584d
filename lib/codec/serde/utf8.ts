// Text for which a loop in JavaScript beats the runtime: what is short, and what is not ASCII.

import { generate } from '../generate';
import type { Input } from './input';
import { IS_HOST_LITTLE } from './words';

/** In code units to write, and in bytes to read. A varint of this size is one byte. */
const SHORT = 48;
/** Up to this size, ASCII is read by code that is made for its size. */
const SHORT_ASCII = 24;
/** Longer text is read in pieces of this many bytes. */
const PIECE = 4096;

/** Returns where `text` ends, or 0 if it is long, may not fit or has a lone surrogate. */
export function putShortText(bytes: Buffer, at: number, end: number, text: string): number {
  const { length } = text;
  if (length > SHORT || length > end - at) return 0;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0x7f) return 3 * length > end - at ? 0 : putRest(bytes, at + i, text, i);
    bytes[at + i] = code;
  }
  return at + length;
}

function putRest(bytes: Buffer, at: number, text: string, from: number): number {
  for (let i = from; i < text.length; i++) {
    let code = text.charCodeAt(i);
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (code < 0x800) {
      bytes[at++] = 0xc0 | (code >> 6);
    } else {
      if (code >= 0xd800 && code <= 0xdfff) {
        code = text.codePointAt(i++)!;
        if (code <= 0xffff) return 0;
        bytes[at++] = 0xf0 | (code >> 18);
        bytes[at++] = 0x80 | ((code >> 12) & 0x3f);
      } else {
        bytes[at++] = 0xe0 | (code >> 12);
      }
      bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
    }
    bytes[at++] = 0x80 | (code & 0x3f);
  }
  return at;
}

/** Undefined if the text is long or invalid. */
export function readShortText(bytes: Buffer, at: number, size: number): string | undefined {
  if (size === 1) return bytes[at] < 0x80 ? String.fromCharCode(bytes[at]) : undefined;
  return size <= SHORT ? (readers[size] ?? makeReader(size))(bytes, at, size) : undefined;
}

type Reader = typeof readShortText;

const readers = new Array<Reader | undefined>(SHORT + 1).fill(undefined);
const units = new Uint16Array(PIECE);
const unitBytes = Buffer.from(units.buffer);
const joiners = new Array<(() => string) | undefined>(SHORT + 1).fill(undefined);

/** fromCharCode is at its quickest with a fixed number of arguments, so each size has a reader. */
function makeReader(size: number): Reader {
  if (size > SHORT_ASCII) return (readers[size] = readUnits);
  const codes = Array.from({ length: size }, (_, i) => `code${i}`);
  const reader = generate<Reader>(
    { readUnits },
    `return (bytes, at, size) => {
      ${codes.map((code, i) => `const ${code} = bytes[at + ${i}];`).join('')}
      if ((${['0', ...codes].join('|')}) < 0x80) return String.fromCharCode(${codes.join()});
      return readUnits(bytes, at, size);
    };`,
  );
  return (readers[size] = reader ?? readUnits);
}

function readUnits(bytes: Buffer, at: number, size: number): string | undefined {
  const length = fillUnits(bytes, at, at + size);
  return length < 0 ? undefined : (joiners[length] ?? makeJoiner(length))();
}

/** Gives a function that makes a string of the first `length` units. */
function makeJoiner(length: number): () => string {
  const codes = Array.from({ length }, (_, i) => `units[${i}]`);
  return (joiners[length] =
    generate<() => string>({ units }, `return () => String.fromCharCode(${codes.join()});`) ??
    (() => String.fromCharCode(...units.subarray(0, length))));
}

/**
 * For text that is not short. Undefined if it is invalid, or begins in ASCII: most such text is
 * ASCII throughout, which the runtime reads ten times as fast.
 */
export function readWideText({ bytes, view }: Input, at: number, end: number): string | undefined {
  if (end - at <= SHORT || !IS_HOST_LITTLE) return undefined;
  const head = view.getInt32(at) | view.getInt32(at + 4) | view.getInt32(at + 8);
  return (head & 0x80808080) === 0 ? undefined : readPieces(bytes, at, end);
}

function readPieces(bytes: Buffer, at: number, end: number): string | undefined {
  let text = '';
  while (at < end) {
    let stop = Math.min(at + PIECE, end);
    // A piece ends between code points.
    for (let i = 0; i < 3 && stop < end && bytes[stop] >> 6 === 2; i++) stop--;
    const length = fillUnits(bytes, at, stop);
    if (length < 0) return undefined;
    text += unitBytes.toString('utf16le', 0, 2 * length);
    at = stop;
  }
  return text;
}

/** Decodes into `units`, and returns how many there are, or -1 for invalid UTF-8. */
function fillUnits(bytes: Buffer, at: number, end: number): number {
  let length = 0;
  while (at < end) {
    let code = bytes[at++];
    if (code >= 0x80) {
      if (code < 0xc2 || at === end) return -1;
      // Less their marker, the bytes that follow have six bits each.
      let tails = bytes[at++] ^ 0x80;
      if (code < 0xe0) {
        code = ((code & 0x1f) << 6) | tails;
      } else if (code < 0xf0) {
        if (at === end) return -1;
        const third = bytes[at++] ^ 0x80;
        code = ((code & 0x0f) << 12) | (tails << 6) | third;
        if (code < 0x800 || (code >= 0xd800 && code <= 0xdfff)) return -1;
        tails |= third;
      } else {
        if (end - at < 2) return -1;
        const third = bytes[at++] ^ 0x80;
        const fourth = bytes[at++] ^ 0x80;
        code = ((code & 0x0f) << 18) | (tails << 12) | (third << 6) | fourth;
        if (code < 0x10000 || code > 0x10ffff) return -1;
        tails |= third | fourth;
        units[length++] = 0xd7c0 + (code >> 10);
        code = 0xdc00 | (code & 0x3ff);
      }
      if (tails > 0x3f) return -1;
    }
    units[length++] = code;
  }
  return length;
}
