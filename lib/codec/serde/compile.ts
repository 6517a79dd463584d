import { channelEnd, rustEnd, sharedMemory } from './attachments';
import { integer128, integer64 } from './bigints';
import { bytes } from './bytes';
import { bool, enumeration, option, unit } from './choices';
import { map, set } from './collections';
import { converted } from './convert';
import type { Format } from './format';
import { reachableFrom, resolve, resolveRaw, takesNoBytes } from './graph';
import { lengthIn } from './length';
import { f32, f64, integer } from './numbers';
import type { Part } from './part';
import { struct, tuple } from './records';
import { checkSchema } from './schema';
import type { AnySchema } from './schema';
import { sequence } from './sequences';
import type { SequenceType } from './sequences';
import { bareChar, charWithLength, string } from './text';

/** Checks and compiles a user's schema on its first use in `format`. */
export function compile(given: unknown, format: Format): Part {
  const schema = checkSchema(given);
  const part = schema.parts[format.id];
  if (part !== undefined) return part as Part;
  reachableFrom(schema);
  return partOf(schema, format);
}

/** As `compile`, for a schema inside one that has been compiled. */
export function partOf(schema: AnySchema, format: Format): Part {
  return (schema.parts[format.id] ??= build(schema, format)) as Part;
}

export function variantTag(format: Format): Part<number> {
  return integer(32, false, format);
}

function build(schema: AnySchema, format: Format): Part {
  const { shape, children } = schema;
  const inner = (index = 0): Part => partOf(children[index], format);
  const members = (): Part[] => children.map((child) => partOf(child, format));
  const length = lengthIn(format);
  const items = (): SequenceType => ({
    item: inner(),
    itemKind: resolve(children[0]).shape.kind,
    length,
  });
  switch (shape.kind) {
    case 'u8':
    case 'u16':
    case 'u32':
    case 'i8':
    case 'i16':
    case 'i32':
      return integer(Number(shape.kind.slice(1)), shape.kind[0] === 'i', format);
    case 'u64':
    case 'i64':
      return integer64(shape.kind === 'i64', format);
    case 'u128':
    case 'i128':
      return integer128(shape.kind === 'i128', format);
    case 'f32':
      return f32(format);
    case 'f64':
      return f64(format);
    case 'bool':
      return bool;
    case 'char':
      return format.integers === 'postcard' ? charWithLength(length, format) : bareChar;
    case 'string':
      return string(length, format);
    case 'unit':
      return unit;
    case 'bytes':
      return bytes(length);
    case 'sharedMemory':
      return sharedMemory(format);
    case 'sender':
    case 'receiver':
      return channelEnd(shape.kind, children[0]);
    case 'rust.sender':
    case 'rust.receiver':
    case 'rust.bytesSender':
    case 'rust.bytesReceiver':
      return rustEnd(shape.kind, children[0], format);
    case 'option': {
      const { kind } = resolveRaw(children[0]).shape;
      return option(kind === 'option' ? struct(['some'], members()) : inner(), kind === 'unit');
    }
    case 'vec':
      return sequence({ ...items(), Class: shape.Class }, format);
    case 'array':
      return sequence({ ...items(), length: shape.length, Class: shape.Class }, format);
    case 'set':
      return set(sequence(items(), format));
    case 'map':
      return map(inner(0), inner(1), length);
    case 'tuple':
      return tuple(members());
    case 'struct':
      return struct(shape.names, members());
    case 'enum':
      return enumeration(shape.names, members(), variantTag(format));
    case 'convert':
      return converted(inner(), shape.conversion);
    case 'lazy':
      return lazy(children[0], format);
  }
}

/** Every loop in a schema passes through here, so this is where depth is counted. */
function lazy(target: AnySchema, format: Format): Part {
  return {
    minSize: takesNoBytes(target) ? 0 : 1,
    write(output, value) {
      output.descend();
      partOf(target, format).write(output, value);
      output.depth--;
    },
    read(input) {
      input.descend();
      const value = partOf(target, format).read(input);
      input.depth--;
      return value;
    },
  };
}
