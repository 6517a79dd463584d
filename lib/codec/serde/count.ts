import type { Input } from './input';
import type { Length } from './length';
import { Weight } from './options';
import type { Output } from './output';
import type { TypedArrayClass } from './schema';

/** How many items a collection has, checked against the input and the limits. */
export interface Count {
  readonly write: (output: Output, count: number) => void;
  readonly read: (input: Input) => number;
}

/**
 * `itemSize` is the least size of an item. `length` is a number if the type fixes it. A typed array
 * is one object however long it is, so with `Class` the items cost nothing.
 */
export function countOf(itemSize: number, length: Length | number, Class?: TypedArrayClass): Count {
  const baseCost = Class ? Weight.Container : 0;
  const itemCost = Class ? 0 : itemSize === 0 ? Weight.Empty : 1;
  return {
    write(output, count) {
      output.countItems(baseCost + count * itemCost);
      if (typeof length !== 'number') length.write(output, count);
    },
    read(input) {
      const start = input.offset;
      const count = typeof length === 'number' ? length : length.read(input);
      if (count * itemSize > input.end - input.offset) input.endsBefore(count * itemSize, start);
      input.countItems(baseCost + count * itemCost, start);
      return count;
    },
  };
}
