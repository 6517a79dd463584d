import { countOf } from './count';
import { Fault, unfit, within } from './fault';
import type { Length } from './length';
import { Weight } from './options';
import type { Part } from './part';

/** True for one from another realm too. */
function isCollection(value: unknown, Class: SetConstructor | MapConstructor): boolean {
  try {
    // This throws for a Proxy that does not hand its target's methods their own `this`.
    if (value instanceof Class) return typeof (value as Set<unknown>).size === 'number';
    Class.prototype.has.call(value, 0);
    return true;
  } catch {
    return false;
  }
}

/** `items` is the sequence that has the same bytes. */
export function set(items: Part<Iterable<unknown>>): Part<Set<unknown>> {
  return {
    minSize: items.minSize,
    write(output, value) {
      if (!isCollection(value, Set)) throw unfit('a Set', value);
      output.countItems(Weight.Container);
      items.write(output, [...(value as Set<unknown>)]);
    },
    read(input) {
      input.countItems(Weight.Container, input.offset);
      return new Set(items.read(input));
    },
  };
}

export function map(key: Part, item: Part, length: Length): Part<Map<unknown, unknown>> {
  const count = countOf(key.minSize + item.minSize, length);
  // Twice the entry's index, plus 1 once its key is done.
  const step = (position: number): string => `[${position >> 1}].${position & 1 ? 'value' : 'key'}`;
  return {
    minSize: length.minSize,
    write(output, value) {
      if (!isCollection(value, Map)) throw unfit('a Map', value);
      const { size } = value as Map<unknown, unknown>;
      output.countItems(Weight.Container);
      count.write(output, size);
      let position = 0;
      try {
        for (const entry of value as Map<unknown, unknown>) {
          key.write(output, entry[0]);
          position++;
          item.write(output, entry[1]);
          position++;
        }
      } catch (error) {
        throw within(error, step(position));
      }
      if (position !== size * 2) throw new Fault('ERR_IPC_ENCODE', 'a getter changed the Map');
    },
    read(input) {
      input.countItems(Weight.Container, input.offset);
      const entries = new Map();
      const last = count.read(input) * 2;
      let position = 0;
      try {
        for (; position < last; position++) {
          const name = key.read(input);
          position++;
          entries.set(name, item.read(input));
        }
      } catch (error) {
        throw within(error, step(position));
      }
      return entries;
    },
  };
}
