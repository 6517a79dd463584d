// Short text, for which a loop in JavaScript beats a call into the runtime.

import { generate } from '../generate';

/** In code units to write, and in bytes to read. A varint of this size is one byte. */
const SHORT = 48;
/** Up to this size, ASCII is read by code that is made for its size. */
const SHORT_ASCII = 24;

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

/** Undefined if the text is long, invalid or beyond the Basic Multilingual Plane. */
export function readShortText(bytes: Buffer, at: number, size: number): string | undefined {
  if (size === 1) return bytes[at] < 0x80 ? String.fromCharCode(bytes[at]) : undefined;
  return size <= SHORT ? (readers[size] ?? makeReader(size))(bytes, at, size) : undefined;
}

type Reader = typeof readShortText;

const readers = new Array<Reader | undefined>(SHORT + 1).fill(undefined);
const units = new Uint16Array(SHORT);
const unitsByLength: number[][] = [];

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
  const end = at + size;
  let length = 0;
  while (at < end) {
    let code = bytes[at++];
    if (code >= 0x80) {
      const isTriple = code >= 0xe0;
      if (code < 0xc2 || code > 0xef || end - at < (isTriple ? 2 : 1)) return undefined;
      let tail = bytes[at++] ^ 0x80;
      code = ((code & 0x1f) << 6) | tail;
      if (isTriple) {
        const last = bytes[at++] ^ 0x80;
        tail |= last;
        code = (code << 6) | last;
        if (code < 0x800 || (code >= 0xd800 && code <= 0xdfff)) return undefined;
      }
      if (tail > 0x3f) return undefined;
    }
    units[length++] = code;
  }
  const codes = (unitsByLength[length] ??= Array.from({ length }, () => 0));
  for (let i = 0; i < length; i++) codes[i] = units[i];
  return String.fromCharCode(...codes);
}
