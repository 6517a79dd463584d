// Long arrays of numbers. Integers and fractions each have loops of their own, because V8 converts
// an array to the most general kind that a loop has met, at the worst boxing every number.

import { hasOnlyIndexes, LONG } from './arrays';
import { Limit, Tag } from './format';
import type { Input } from './input';
import type { Output } from './output';

/** From this length on, inspecting an array of fractions is quicker than copying its values. */
export const MIN_RUN_LENGTH = 128;

/** The bytes that each number of a run takes. */
const enum Width {
  Int32 = 4,
  Float64 = 8,
}

/** Room is made for this many numbers at a time, since the run may end at any. */
const SLICE = 4096;

interface Run {
  count: number;
  /** The element that ended the run, which is kept so that no getter runs twice. */
  next: unknown;
}

/**
 * Writes the head of the array, and the numbers with which it begins. Returns undefined, having
 * written nothing, if it has other properties or seems not to hold numbers.
 */
export function writeRun(output: Output, array: unknown[], length: number): Run | undefined {
  // Described and not read, so that no getter runs twice.
  const sample: unknown = Object.getOwnPropertyDescriptor(array, length >>> 1)?.value;
  if (typeof sample !== 'number' || length > Limit.Elements) return undefined;
  const width = (sample | 0) === sample ? Width.Int32 : Width.Float64;
  if ((width === Width.Int32 && length < LONG) || !hasOnlyIndexes(array)) return undefined;

  output.head(Tag.NumberArray, length);
  output.byte(width);
  const countAt = output.offset;
  output.uint32(0);
  const run: Run = { count: 0, next: undefined };
  const put = width === Width.Int32 ? putIntegers : putFractions;
  for (let end = 0; run.count === end && end < length;) {
    const start = end;
    end = Math.min(start + SLICE, length);
    const at = output.reserve((end - start) * width);
    run.count = put(output.view, at, array, end, run);
    output.offset = at + (run.count - start) * width;
  }
  output.view.setUint32(countAt, run.count, true);
  return run;
}

function putIntegers(view: DataView, at: number, array: unknown[], end: number, run: Run): number {
  for (let i = run.count; i < end; i++, at += Width.Int32) {
    const value = array[i];
    if (typeof value !== 'number' || !Object.is(value | 0, value)) return ((run.next = value), i);
    view.setInt32(at, value, true);
  }
  return end;
}

function putFractions(view: DataView, at: number, array: unknown[], end: number, run: Run): number {
  for (let i = run.count; i < end; i++, at += Width.Float64) {
    const value = array[i];
    if (typeof value !== 'number') return ((run.next = value), i);
    view.setFloat64(at, value, true);
  }
  return end;
}

/** The numbers with which an array of `length` begins. */
export function readRun(input: Input, length: number): number[] {
  const width = input.byte();
  const count = input.uint32();
  if (count > length || (width !== Width.Int32 && width !== Width.Float64)) {
    input.fail('a run of numbers is broken');
  }
  const get = width === Width.Int32 ? getIntegers : getFractions;
  return get(input.view, input.take(count * width), count);
}

function getIntegers(view: DataView, at: number, count: number): number[] {
  const array = count > Limit.PresizedElements ? [] : new Array<number>(count);
  for (let i = 0; i < count; i++) array[i] = view.getInt32(at + i * Width.Int32, true);
  return array;
}

function getFractions(view: DataView, at: number, count: number): number[] {
  // Begun with a fraction, or V8 would make room for integers first, and then again.
  const array = [0.5];
  array.length = count > Limit.PresizedElements ? 0 : count;
  for (let i = 0; i < count; i++) array[i] = view.getFloat64(at + i * Width.Float64, true);
  return array;
}
