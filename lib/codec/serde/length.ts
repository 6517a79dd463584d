import type { Format } from './format';
import type { Input } from './input';
import type { Output } from './output';
import { varintIn } from './varints';
import { wordsAsNumber } from './words';

/** The u64 before a string or collection, as a number. */
export interface Length {
  readonly minSize: number;
  /** `length` is below 2^32. */
  readonly write: (output: Output, length: number) => void;
  /** Unchecked, and inexact above 2^53, which is far beyond every limit. */
  readonly read: (input: Input) => number;
}

export function lengthIn(format: Format): Length {
  const varint = varintIn(format);
  if (!varint) return fixedLength(format.little);
  const { oneByteBelow, write, read64 } = varint;
  return {
    minSize: 1,
    write,
    read(input) {
      const { bytes, offset } = input;
      if (offset < input.end && bytes[offset] < oneByteBelow) return bytes[input.offset++];
      read64(input);
      return wordsAsNumber();
    },
  };
}

function fixedLength(little: boolean): Length {
  const lowAt = little ? 0 : 4;
  const highAt = 4 - lowAt;
  return {
    minSize: 8,
    write(output, length) {
      const at = output.claim(8);
      output.view.setUint32(at + lowAt, length, little);
      output.view.setUint32(at + highAt, 0);
    },
    read(input) {
      const at = input.take(8);
      const low = input.view.getUint32(at + lowAt, little);
      const high = input.view.getUint32(at + highAt, little);
      return high === 0 ? low : high * 2 ** 32 + low;
    },
  };
}
