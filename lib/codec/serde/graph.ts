import { checkSchema } from './schema';
import type { AnySchema } from './schema';

const MAX_SCHEMA_NODES = 100_000;

function childrenOf(schema: AnySchema): AnySchema[] {
  const { shape, children } = schema;
  if (shape.kind === 'lazy' && children.length === 0) {
    children.push(checkSchema(shape.get(), 'What the function in b.lazy returns'));
  }
  return children;
}

/** Looks through `lazy`. The schema must have passed `reachableFrom`. */
export function resolve(schema: AnySchema): AnySchema {
  while (schema.shape.kind === 'lazy') schema = schema.children[0];
  return schema;
}

/** Looks through `convert` as well, to what decides the bytes. */
export function resolveRaw(schema: AnySchema): AnySchema {
  while (isWrapper(schema)) schema = schema.children[0];
  return schema;
}

export function isWrapper({ shape }: AnySchema): boolean {
  return shape.kind === 'lazy' || shape.kind === 'convert';
}

/** Every schema that `root` uses, once. Throws unless they make a type that Rust could have. */
export function reachableFrom(root: AnySchema): Set<AnySchema> {
  const found = new Set([root]);
  for (const schema of found) {
    for (const child of childrenOf(schema)) found.add(child);
    if (found.size > MAX_SCHEMA_NODES) {
      throw new RangeError(
        `The schema has over ${MAX_SCHEMA_NODES} parts. A b.lazy that builds a new schema never ` +
          'closes the loop: keep the schema in a constant, and return that.',
      );
    }
  }
  const finite = new Map<AnySchema, boolean>();
  for (const schema of found) checkFinite(schema, finite);
  return found;
}

/** What every value of `schema` is made of, or undefined if it has bytes of its own. */
function members({ shape, children }: AnySchema): AnySchema[] | undefined {
  if (shape.kind === 'array') return shape.length > 0 ? children : [];
  return ['struct', 'tuple', 'lazy', 'convert', 'unit'].includes(shape.kind) ? children : undefined;
}

/** The schema must have passed `reachableFrom`. */
export function takesNoBytes(schema: AnySchema): boolean {
  return members(schema)?.every(takesNoBytes) ?? false;
}

function checkFinite(schema: AnySchema, finite: Map<AnySchema, boolean>): void {
  if (finite.get(schema)) return;
  if (finite.has(schema)) {
    throw new TypeError(
      'The schema always contains itself, so no value of it ends. ' +
        'Put a b.option, b.vec or b.enum in the loop.',
    );
  }
  finite.set(schema, false);
  for (const child of members(schema) ?? []) checkFinite(child, finite);
  finite.set(schema, true);
}
