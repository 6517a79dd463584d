// What ipc-channel/rust uses. An IpcError from a HandleSink or HandleSource keeps its code and gains
// a path. Nothing is undone after a failure.

import { describeType } from './codec-name';
import { compile } from './compile';
import type { HandleSink, HandleSource } from './foreign-handles';
import type { Format } from './format';
import { settingsFrom } from './options';
import type { Limits } from './options';
import { checkSchema, Schema } from './schema';
import type { AnySchema, ForeignEndKind } from './schema';
import { decodePart, encodePart } from './values';

export type { ForeignEndKind, HandleSink, HandleSource };

/** The ends of a bytes channel have no `message`. */
export function foreignEnd<End>(kind: ForeignEndKind, message?: AnySchema): Schema<End> {
  const isTyped = kind === 'rust.sender' || kind === 'rust.receiver';
  return new Schema({ kind }, isTyped ? [checkSchema(message, `The argument of ${kind}`)] : []);
}

/** The result is never overwritten. */
export function encodeMessage(
  schema: AnySchema,
  value: unknown,
  format: Format,
  handles: HandleSink,
  limits?: Limits,
): Uint8Array {
  return encodePart(compile(schema, format), value, settingsFrom(format, limits), handles);
}

/** The result shares no memory with `bytes`. */
export function decodeMessage(
  schema: AnySchema,
  bytes: Uint8Array,
  format: Format,
  handles: HandleSource,
  limits?: Limits,
): unknown {
  return decodePart(compile(schema, format), bytes, settingsFrom(format, limits), handles);
}

/** Whether both describe one Rust type, however each was put together. */
export function isSameType(a: AnySchema, b: AnySchema): boolean {
  return a === b || describeType(checkSchema(a)) === describeType(checkSchema(b));
}
