// Source for generated code that reads or writes the members of a struct, tuple or sequence. It
// keeps the position in a variable, and calls a part only where that has no shortcut or it fails.

import type { Part, Shortcut } from './part';

/** Comes before the first member. `cursor` is the name of the Input or Output. */
export function enter(cursor: string): string {
  return `let { offset: at, end, bytes, view } = ${cursor}, value, size;`;
}

/** Writes `value`. `write` is the name of the part's function. */
export function writeMember({ shortcuts }: Part, write: string): string {
  return attempt(
    shortcuts?.write,
    `output.offset = at; ${write}(output, value); ({ offset: at, end, bytes, view } = output);`,
  );
}

/** Sets `value`. `read` is the name of the part's function. */
export function readMember({ shortcuts }: Part, read: string): string {
  return attempt(shortcuts?.read, `input.offset = at; value = ${read}(input); at = input.offset;`);
}

/** What the source for `parts` refers to. */
export function helpersOf(parts: Part[]): Record<string, unknown> {
  return Object.assign({}, ...parts.map(({ shortcuts }) => shortcuts?.helpers));
}

/** For a type of `size` bytes that a DataView knows as `name`. `fits` tests `value`. */
export function viewShortcuts(
  name: string,
  size: number,
  little: boolean,
  fits: string,
): Part['shortcuts'] {
  const hasRoom = `end - at >= ${size}`;
  return {
    write: {
      when: `typeof value === 'number' && ${fits} && ${hasRoom}`,
      then: `view.set${name}(at, value, ${little}); at += ${size};`,
    },
    read: { when: hasRoom, then: `value = view.get${name}(at, ${little}); at += ${size};` },
  };
}

function attempt(shortcut: Shortcut | undefined, otherwise: string): string {
  return shortcut ? `if (${shortcut.when}) { ${shortcut.then} } else { ${otherwise} }` : otherwise;
}
