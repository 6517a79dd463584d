import { fieldStep, missingProperty, unfit, within } from './fault';
import { generate } from '../generate';
import { enter, helpersOf, readMember, writeMember } from './in-place';
import type { Part } from './part';

type Functions = Pick<Part, 'write' | 'read'>;
type Fields = Record<string | number, unknown>;

/** What structs and tuples have in common: fixed members, one after another. */
interface Layout {
  keys: (string | number)[];
  parts: Part[];
  steps: string[];
  check: (value: unknown) => Fields;
  build: (values: unknown[]) => unknown;
  /** The source of an expression that does what `build` does. */
  literal: (values: string[]) => string;
}

export function struct(names: string[], parts: Part[]): Part {
  // Only as a computed key does __proto__ make a field, and not a prototype.
  const key = (name: string): string =>
    name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
  const needed = names.filter((_, i) => parts[i].needsProperty);
  return record({
    keys: names,
    parts,
    steps: names.map(fieldStep),
    check(value) {
      if (typeof value !== 'object' || value === null) throw unfit('an object', value);
      for (let i = 0; i < needed.length; i++) {
        if (!(needed[i] in value)) throw within(missingProperty(), fieldStep(needed[i]));
      }
      return value as Fields;
    },
    build: (values) => Object.fromEntries(names.map((name, i) => [name, values[i]])),
    literal: (values) => `{ ${names.map((name, i) => `${key(name)}: ${values[i]}`).join()} }`,
  });
}

export function tuple(parts: Part[]): Part {
  return record({
    keys: parts.map((_, i) => i),
    parts,
    steps: parts.map((_, i) => `[${i}]`),
    check(value) {
      if (Array.isArray(value) && value.length === parts.length) return value as unknown as Fields;
      throw unfit(`an array of length ${parts.length}`, value);
    },
    build: (values) => values,
    literal: (values) => `[${values.join()}]`,
  });
}

function record(layout: Layout): Part {
  const { write, read } = generated(layout) ?? interpreted(layout);
  return { minSize: layout.parts.reduce((sum, part) => sum + part.minSize, 0), write, read };
}

function generated({ keys, parts, steps, check, literal }: Layout): Functions | undefined {
  const each = (line: (part: Part, i: number) => string): string => parts.map(line).join('\n');
  const member = (i: number): string => `fields[${JSON.stringify(keys[i])}]`;
  return generate(
    { parts, steps, check, within, ...helpersOf(parts) },
    `${each((_, i) => `const { write: write${i}, read: read${i} } = parts[${i}];`)}
    return {
      write(output, fields) {
        check(fields);
        ${enter('output')}
        let i = 0;
        try {
          ${each((part, i) => `i = ${i}; value = ${member(i)}; ${writeMember(part, `write${i}`)}`)}
        } catch (error) {
          throw within(error, steps[i]);
        }
        output.offset = at;
      },
      read(input) {
        ${enter('input')}
        let i = 0;
        try {
          ${each((part, i) => `i = ${i}; ${readMember(part, `read${i}`)} const value${i} = value;`)}
          input.offset = at;
          return ${literal(parts.map((_, i) => `value${i}`))};
        } catch (error) {
          throw within(error, steps[i]);
        }
      },
    };`,
  );
}

function interpreted({ keys, parts, steps, check, build }: Layout): Functions {
  return {
    write(output, value) {
      const fields = check(value);
      let i = 0;
      try {
        for (; i < parts.length; i++) parts[i].write(output, fields[keys[i]]);
      } catch (error) {
        throw within(error, steps[i]);
      }
    },
    read(input) {
      const values = [];
      try {
        for (const part of parts) values.push(part.read(input));
      } catch (error) {
        throw within(error, steps[values.length]);
      }
      return build(values);
    },
  };
}
