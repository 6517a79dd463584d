import { invalid, missingProperty, unfit, within } from './fault';
import type { Input } from './input';
import type { Part } from './part';

export const unit: Part<undefined> = {
  minSize: 0,
  write(_output, value) {
    if (value !== undefined) throw unfit('undefined', value);
  },
  read: () => undefined,
};

/** Reads a bool, or whether an option holds something. */
export function readFlag(input: Input): boolean {
  const byte = input.bytes[input.take(1)];
  if (byte > 1) throw invalid(`expected 0 or 1, got ${byte}`, input.offset - 1);
  return byte === 1;
}

export const bool: Part<boolean> = {
  minSize: 1,
  write(output, value) {
    if (typeof value !== 'boolean') throw unfit('a boolean', value);
    output.writeByte(value ? 1 : 0);
  },
  read: readFlag,
  shortcuts: {
    write: { when: "typeof value === 'boolean' && at < end", then: 'bytes[at++] = value ? 1 : 0;' },
    read: { when: 'at < end && bytes[at] <= 1', then: 'value = bytes[at++] === 1;' },
  },
};

/** `Some(())` is undefined. For any other type that is a mistake for null. */
export function option({ write, read }: Part, holdsUnit: boolean): Part {
  return {
    minSize: 1,
    needsProperty: holdsUnit,
    write(output, value) {
      if (value === undefined && !holdsUnit) throw unfit('a value, or null for None', value);
      output.writeByte(value === null ? 0 : 1);
      if (value !== null) write(output, value);
    },
    read(input) {
      const start = input.offset;
      if (!readFlag(input)) return null;
      const value = read(input);
      if (value === null) throw invalid('b.convert gave null, which would pass for None', start);
      return value;
    },
  };
}

/** Reads the index of one of `count` variants. */
export function readVariant(input: Input, tag: Part<number>, count: number): number {
  const start = input.offset;
  const index = tag.read(input);
  if (index >= count) throw invalid(`the enum has no variant ${index}, only ${count}`, start);
  return index;
}

export function enumeration(names: string[], parts: Part[], tag: Part<number>): Part {
  const indexes = new Map<unknown, number>(names.map((name, index) => [name, index]));
  return {
    minSize: tag.minSize,
    write(output, value) {
      if (typeof value !== 'object' || value === null) throw unfit('{ type, value }', value);
      const variant = value as { type?: unknown; value?: unknown };
      const { type } = variant;
      const index = indexes.get(type);
      if (index === undefined)
        throw within(unfit(`one of ${JSON.stringify(names)}`, type), '.type');
      tag.write(output, index);
      try {
        if (parts[index].needsProperty && !('value' in variant)) throw missingProperty();
        parts[index].write(output, variant.value);
      } catch (error) {
        throw within(error, '.value');
      }
    },
    read(input) {
      const index = readVariant(input, tag, names.length);
      try {
        const value = parts[index].read(input);
        // An option of a unit gives undefined too, and keeps its `value`.
        const empty = value === undefined && parts[index].minSize === 0;
        return empty ? { type: names[index] } : { type: names[index], value };
      } catch (error) {
        throw within(error, '.value');
      }
    },
  };
}
