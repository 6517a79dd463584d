import { inspect, types } from 'node:util';
import { checkPropertyCount } from './failures';

/** From this length on, inspecting an array is quicker than copying its values. */
export const LONG = 1024;
/** For an array this short, listing the keys is quicker than listing the values. */
const FEW_INDEXES = ['0', '1', '2'];

/** The elements of an array, or undefined if it has holes or other properties. */
export function denseElements(array: unknown[]): unknown[] | undefined {
  const length = array.length;
  // Nothing quicker than listing its keys or values reveals extra properties, and that is most of
  // what a small array costs.
  if (length > 0 && length <= FEW_INDEXES.length) {
    // Indexes come first, so the last key shows whether all are indexes.
    const keys = Object.keys(array);
    return keys.length === length && keys[length - 1] === FEW_INDEXES[length - 1]
      ? array
      : undefined;
  }
  if (length >= LONG && !hasHoles(array) && hasOnlyIndexes(array)) return array;
  const values = Object.values(array);
  if (values.length === length && !hasHoles(array)) return values;
  checkPropertyCount(values.length);
  return undefined;
}

export function hasHoles(array: unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (!(i in array)) return true;
  return false;
}

const WITHOUT_ELEMENTS = { maxArrayLength: 0, depth: 0, customInspect: false };
/** Its last index has kept V8 from ever giving it memory for its length. */
const blank = Object.assign([], { [2 ** 32 - 2]: 0 });

/**
 * Only `inspect` can list an array's other keys without visiting its indexes, which for fractions
 * means allocating each one. Its wording does not matter: it must be that of a blank array.
 */
export function hasOnlyIndexes(array: unknown[]): boolean {
  if (types.isProxy(array)) return false;
  blank.length = array.length;
  return inspect(array, WITHOUT_ELEMENTS) === inspect(blank, WITHOUT_ELEMENTS);
}
