import { checkOptions } from '../../arguments';
import { MAX_MESSAGE_BYTES } from '../message-writer';
import { BINCODE, formats, POSTCARD } from './format';
import type { Format } from './format';

/** Bounds on one value, for encoding as well as decoding. Going over gives `ERR_IPC_LIMIT`. */
export interface Limits {
  /** The most bytes that one value may take. Default and ceiling: 2047 MiB. */
  limit?: number | undefined;
  /** Whether decoding ignores bytes after the value. Default false. */
  allowTrailingBytes?: boolean | undefined;
  /** Through how many `b.lazy` a value may nest. Default 1,024. */
  maxDepth?: number | undefined;
  /** The most items in all the collections of one value. Default 2^24, ceiling 100 million. */
  maxItems?: number | undefined;
}

/** The variant of bincode, and bounds on one value. */
export interface BincodeOptions extends Limits {
  /** `'fixint'`, the default, is bincode 1's `serialize`; `'varint'` is bincode 2's `standard()`. */
  intEncoding?: 'fixint' | 'varint' | undefined;
  /** Default `'little'`. */
  endian?: 'little' | 'big' | undefined;
}

export interface Settings {
  readonly format: Format;
  readonly limit: number;
  readonly allowTrailingBytes: boolean;
  readonly maxDepth: number;
  readonly maxItems: number;
}

/** What counts as several of `maxItems`, so that the limit bounds memory. */
export const enum Weight {
  /** An item that takes no bytes, which the size of the input does not bound. */
  Empty = 16,
  /** A Map, Set or typed array: even an empty one takes about 200 bytes of heap. */
  Container = 4,
}

// V8 aborts the process when an array grows past about 112 million items.
const ITEMS_CEILING = 100_000_000;
const DEPTH_CEILING = 1_000_000;

export function settingsFrom(format: Format, limits: Limits = {}): Settings {
  const { allowTrailingBytes = false } = limits;
  if (typeof allowTrailingBytes !== 'boolean') {
    throw new TypeError('The allowTrailingBytes option must be a boolean.');
  }
  return {
    format,
    limit: bound('limit', limits.limit, MAX_MESSAGE_BYTES) ?? MAX_MESSAGE_BYTES,
    allowTrailingBytes,
    maxDepth: bound('maxDepth', limits.maxDepth, DEPTH_CEILING) ?? 1024,
    maxItems: bound('maxItems', limits.maxItems, ITEMS_CEILING) ?? 2 ** 24,
  };
}

const bincodeDefaults = settingsFrom(BINCODE);
const postcardDefaults = settingsFrom(POSTCARD);

export function bincodeSettings(options: BincodeOptions | undefined): Settings {
  if (options === undefined) return bincodeDefaults;
  checkOptions(options);
  const { intEncoding = 'fixint', endian = 'little' } = options;
  if (intEncoding !== 'fixint' && intEncoding !== 'varint') {
    throw new TypeError("The intEncoding option must be 'fixint' or 'varint'.");
  }
  if (endian !== 'little' && endian !== 'big') {
    throw new TypeError("The endian option must be 'little' or 'big'.");
  }
  const format = formats[(intEncoding === 'varint' ? 1 : 0) + (endian === 'big' ? 2 : 0)];
  return settingsFrom(format, options);
}

export function postcardSettings(options: BincodeOptions | undefined): Settings {
  if (options === undefined) return postcardDefaults;
  checkOptions(options);
  if (options.intEncoding !== undefined || options.endian !== undefined) {
    throw new TypeError('Postcard has no intEncoding or endian option: those are for bincode.');
  }
  return settingsFrom(POSTCARD, options);
}

function bound(name: string, value: unknown, ceiling: number): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'number') throw new TypeError(`The ${name} option must be a number.`);
  if (value < 0 || Math.floor(value) !== value) {
    throw new RangeError(`The ${name} option must be a whole number or Infinity.`);
  }
  return Math.min(value, ceiling) | 0;
}
