import { generate } from '../generate';
import { hasLostMemory, LOST_MEMORY } from '../lost-memory';
import { MAX_HEAP_BYTES } from './bytes';
import { countOf } from './count';
import { Fault, unfit, within } from './fault';
import type { Format } from './format';
import { enter, helpersOf, readMember, writeMember } from './in-place';
import type { Input } from './input';
import type { Length } from './length';
import type { Output } from './output';
import type { Part } from './part';
import type { Shape, TypedArray, TypedArrayClass } from './schema';
import { isFullWidth, itemKindOf } from './typed-arrays';
import { readInBulk, typedArrayName, writeInBulk } from './typed-arrays';

/** Nested lengths can each claim the same remaining bytes, so a length reserves only this much. */
const MAX_RESERVED_ITEMS = 1024;

type Items = unknown[] | TypedArray;

interface Loops {
  writeItems(output: Output, items: Items, count: number): void;
  readItems(input: Input, count: number): Items;
}

function loopsOver(item: Part, Class: TypedArrayClass | undefined): Loops {
  const { write, read } = item;
  const empty = Class ? 'new Class(count)' : `new Array(Math.min(count, ${MAX_RESERVED_ITEMS}))`;
  return (
    generate<Loops>(
      { write, read, within, Class, ...helpersOf([item]) },
      `return {
        writeItems(output, items, count) {
          ${enter('output')}
          let i = 0;
          try { for (; i < count; i++) { value = items[i]; ${writeMember(item, 'write')} } }
          catch (error) { throw within(error, '[' + i + ']'); }
          output.offset = at;
        },
        readItems(input, count) {
          const items = ${empty};
          ${enter('input')}
          let i = 0;
          try { for (; i < count; i++) { ${readMember(item, 'read')} items[i] = value; } }
          catch (error) { throw within(error, '[' + i + ']'); }
          input.offset = at;
          return items;
        },
      };`,
    ) ?? {
      writeItems: (output, items, count) => repeat(count, (i) => write(output, items[i])),
      readItems(input, count) {
        const items: Items = Class ? new Class(count) : [];
        repeat(count, (i) => (items[i] = read(input)));
        return items;
      },
    }
  );
}

function repeat(count: number, action: (index: number) => void): void {
  let i = 0;
  try {
    for (; i < count; i++) action(i);
  } catch (error) {
    throw within(error, `[${i}]`);
  }
}

export interface SequenceType {
  readonly item: Part;
  readonly itemKind: Shape['kind'];
  /** A number if the type fixes it. */
  readonly length: Length | number;
  /** What decoding gives, if not an array. */
  readonly Class?: TypedArrayClass | undefined;
}

export function sequence(type: SequenceType, format: Format): Part<Items> {
  const { item, itemKind, length, Class } = type;
  const { write: writeCount, read: readCount } = countOf(item.minSize, length, Class);
  const { writeItems, readItems } = loopsOver(item, Class);
  const takesNumbers = /^([uif]\d+|convert)$/.test(itemKind);
  const fullWidth = isFullWidth(itemKind, format);
  // Asking a typed array on V8's heap for its buffer costs more than a loop over it.
  const isBulk = (count: number): boolean => fullWidth && count * item.minSize > MAX_HEAP_BYTES;
  const expected =
    (takesNumbers ? 'an array or typed array' : 'an array') +
    (typeof length === 'number' ? ` of length ${length}` : '');

  const start = (output: Output, items: Items): number => {
    const count = items.length;
    if (typeof length === 'number' && count !== length) throw unfit(expected, items);
    writeCount(output, count);
    return count;
  };
  const writeTyped = (output: Output, value: unknown): void => {
    const name = typedArrayName(value);
    if (name === undefined || !takesNumbers) throw unfit(expected, value);
    const items = value as TypedArray;
    if (hasLostMemory(items)) throw new Fault('ERR_IPC_ENCODE', LOST_MEMORY);
    const count = start(output, items);
    if (isBulk(count) && itemKindOf(name) === itemKind) writeInBulk(output, items, format.little);
    else writeItems(output, items, count);
  };
  const readTyped = (input: Input): Items => {
    const count = readCount(input);
    return isBulk(count)
      ? readInBulk(input, Class!, count, format.little)
      : readItems(input, count);
  };
  return {
    minSize: typeof length === 'number' ? length * item.minSize : length.minSize,
    write(output, value) {
      if (Array.isArray(value)) writeItems(output, value, start(output, value));
      else writeTyped(output, value);
    },
    read: Class ? readTyped : (input) => readItems(input, readCount(input)),
  };
}
