import { invalid, unfit } from './fault';
import type { Format } from './format';
import type { Input } from './input';
import type { Length } from './length';
import type { Output } from './output';
import type { Part, Varint } from './part';
import { putShortText, readShortText, readWideText } from './utf8';
import { varintIn } from './varints';

export function string(length: Length, format: Format): Part<string> {
  const { minSize, write: writeLength, read: readLength } = length;
  const varint = varintIn(format);
  return {
    minSize,
    write(output, value) {
      if (typeof value !== 'string') throw unfit('a string', value);
      const start = output.offset + minSize;
      const end =
        putShortText(output.bytes, start, output.end, value) ||
        (varint ? 0 : putLongText(output, start, value));
      if (end === 0 || (varint && end - start >= varint.oneByteBelow)) {
        return writeText(output, value, length);
      }
      writeLength(output, end - start);
      output.offset = end;
    },
    read(input) {
      const start = input.offset;
      return readText(input, readLength(input), start);
    },
    shortcuts: shortTextShortcuts(minSize, varint, format.little),
  };
}

function shortTextShortcuts(
  gap: number,
  varint: Varint | undefined,
  little: boolean,
): Part['shortcuts'] {
  const [low, high] = little ? ['at', 'at + 4'] : ['at + 4', 'at'];
  const putSize = varint
    ? 'bytes[at] = size;'
    : `view.setUint32(${low}, size, ${little}); view.setUint32(${high}, 0);`;
  const getSize = varint
    ? '(size = bytes[at])'
    : `view.getInt32(${high}) === 0 && (size = view.getUint32(${low}, ${little}))`;
  const fitsGap = varint ? `size < ${varint.oneByteBelow}` : 'true';
  return {
    helpers: { putShortText, readShortText },
    write: {
      when: `typeof value === 'string' &&
        (size = putShortText(bytes, at + ${gap}, end, value) - at - ${gap}) >= 0 && ${fitsGap}`,
      then: `${putSize} at += ${gap} + size;`,
    },
    read: {
      when: `end - at >= ${gap} && ${getSize} <= end - at - ${gap} &&
        (value = readShortText(bytes, at + ${gap}, size)) !== undefined`,
      then: `at += ${gap} + size;`,
    },
  };
}

const ONE_CHAR = 'a string of one code point';

function isChar(value: unknown): value is string {
  return typeof value === 'string' && value.length === (value.codePointAt(0)! > 0xffff ? 2 : 1);
}

/** Postcard's char is a string. */
export function charWithLength(length: Length, format: Format): Part<string> {
  const { write } = string(length, format);
  return {
    minSize: 1,
    write(output, value) {
      if (!isChar(value)) throw unfit(ONE_CHAR, value);
      write(output, value);
    },
    read(input) {
      const start = input.offset;
      const size = length.read(input);
      const text = size <= 4 && readText(input, size, start);
      if (!isChar(text)) throw invalid('the char is not one code point', start);
      return text;
    },
  };
}

export const bareChar: Part<string> = {
  minSize: 1,
  write(output, value) {
    if (!isChar(value)) throw unfit(ONE_CHAR, value);
    const end = putShortText(output.bytes, output.offset, output.end, value);
    if (end > 0) output.offset = end;
    else writeText(output, value);
  },
  read(input) {
    const start = input.take(1);
    const first = input.bytes[start];
    if (first < 0x80) return String.fromCharCode(first);
    if (first < 0xc2 || first > 0xf4) throw invalid('the char is not valid UTF-8', start);
    input.offset = start;
    return readText(input, first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4, start);
  },
};

/** Where there is room for the worst case, this spares measuring `text`. Otherwise it gives 0. */
function putLongText(output: Output, at: number, text: string): number {
  if (3 * text.length > output.end - at) return 0;
  const size = output.bytes.write(text, at);
  checkSurrogates(text, size);
  return at + size;
}

function writeText(output: Output, text: string, length?: Length): void {
  const size = Buffer.byteLength(text);
  checkSurrogates(text, size);
  length?.write(output, size);
  if (output.destination === 'size') return output.countElsewhere(size);
  const at = output.claim(size);
  output.bytes.write(text, at, size, size === text.length ? 'latin1' : 'utf8');
}

function checkSurrogates(text: string, utf8Size: number): void {
  if (utf8Size === text.length || text.isWellFormed()) return;
  throw unfit('text without a lone surrogate, which UTF-8 cannot hold', text);
}

function readText(input: Input, size: number, start: number): string {
  if (size > input.end - input.offset) input.endsBefore(size, start);
  const { bytes, offset: at } = input;
  input.offset = at + size;
  const quick = readShortText(bytes, at, size) ?? readWideText(input, at, at + size);
  if (quick !== undefined) return quick;
  const text = bytes.toString('utf8', at, at + size);
  // The runtime turns every invalid sequence into U+FFFD, so most text needs no second pass.
  if (text.includes('\ufffd') && !Buffer.from(text).equals(bytes.subarray(at, at + size))) {
    throw invalid('the text is not valid UTF-8', start);
  }
  return text;
}
