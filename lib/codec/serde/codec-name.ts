import type { Format } from './format';
import { isWrapper, reachableFrom, resolveRaw } from './graph';
import type { AnySchema } from './schema';

const descriptions = new WeakMap<AnySchema, string>();

/** Text that two codecs share exactly if they have the same format and type. */
export function codecName(root: AnySchema, format: Format): string {
  return `${format.name} ${describeType(root)}`;
}

/**
 * The Rust type, however the schema was put together and whatever it decodes to.
 * `struct["id","next"](u32,#1);option(#0)` lists compound types, from #0.
 */
export function describeType(root: AnySchema): string {
  let description = descriptions.get(root);
  if (description === undefined) {
    description = list(root, groupEqualTypes(root));
    descriptions.set(root, description);
  }
  return description;
}

function label({ shape }: AnySchema): string {
  if ('names' in shape) return shape.kind + JSON.stringify(shape.names);
  return 'length' in shape ? `${shape.kind}[${shape.length}]` : shape.kind;
}

/** Starts from groups with equal labels, and splits those whose children differ until none do. */
function groupEqualTypes(root: AnySchema): Map<AnySchema, number> {
  const schemas = [...reachableFrom(root)].filter((schema) => !isWrapper(schema));
  let groups = new Map<AnySchema, number>();
  let signature = label;
  for (let count = 0; ;) {
    const numbers = new Map<string, number>();
    const refined = new Map<AnySchema, number>();
    for (const schema of schemas) {
      const key = signature(schema);
      if (!numbers.has(key)) numbers.set(key, numbers.size);
      refined.set(schema, numbers.get(key)!);
    }
    if (numbers.size === count) return groups;
    count = numbers.size;
    groups = refined;
    signature = (schema) =>
      [schema, ...schema.children].map((member) => groups.get(resolveRaw(member))).join();
  }
}

/** Numbers the groups breadth first, an order that depends on the type alone. */
function list(root: AnySchema, groups: Map<AnySchema, number>): string {
  const queue = [resolveRaw(root)];
  const numbers = new Map([[groups.get(queue[0]), 0]]);
  const mention = (schema: AnySchema): string => {
    if (schema.children.length === 0) return label(schema);
    const group = groups.get(schema);
    if (!numbers.has(group)) numbers.set(group, queue.push(schema) - 1);
    return `#${numbers.get(group)}`;
  };
  const entries = [];
  for (const schema of queue) {
    const children = schema.children.map(resolveRaw).map(mention);
    entries.push(label(schema) + (children.length > 0 ? `(${children.join()})` : ''));
  }
  return entries.join(';');
}
