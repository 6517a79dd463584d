import type { InspectOptions } from 'node:util';

type Inspect = (value: unknown, options: InspectOptions) => string;

/** Has `console.log` show `stateOf(object)` for a class whose fields are all private. */
export function showState<T extends object>(
  { prototype }: { prototype: T },
  stateOf: (object: T) => object,
): void {
  function show(this: T, depth: number | null, options: InspectOptions, inspect: Inspect): string {
    const { name } = this.constructor;
    if (depth !== null && depth < 0) return `[${name}]`;
    try {
      return `${name} ${inspect(stateOf(this), { ...options, depth })}`;
    } catch {
      // A Proxy or a test's stub has no private fields.
      return `[${name}]`;
    }
  }
  Object.defineProperty(prototype, Symbol.for('nodejs.util.inspect.custom'), {
    value: show,
    writable: true,
    configurable: true,
  });
}
