import { isUint8Array } from '../../arguments';
import { hasLostMemory, LOST_MEMORY } from '../lost-memory';
import { MessageReader } from '../message-reader';
import { compile } from './compile';
import type { HandleSink, HandleSource } from './foreign-handles';
import { Input } from './input';
import type { Settings } from './options';
import { Output } from './output';
import type { Part } from './part';
import { readValue, writeValue } from './run';
import type { AnySchema } from './schema';
import { DiscardingWriter, SlabWriter } from './writers';

/** Up to this size, copying the input costs less than making a Buffer and a DataView over it. */
const READER_BYTES = 4096;

// Each is undefined while in use, because a getter or a conversion may encode or decode too.
let idleSlab: SlabWriter | undefined;
let idleReader: MessageReader | undefined;

let discarder: DiscardingWriter | undefined;

export function encodePart(
  part: Part,
  value: unknown,
  settings: Settings,
  foreign?: HandleSink,
): Uint8Array {
  const slab = idleSlab?.isReusable() ? idleSlab : new SlabWriter();
  idleSlab = undefined;
  try {
    writeValue(part, new Output(slab, settings, 'bytes', foreign), value);
    return slab.take(foreign !== undefined);
  } finally {
    slab.rewind();
    if (slab.isReusable()) idleSlab = slab;
  }
}

export function readerOver(bytes: Uint8Array): MessageReader {
  return new MessageReader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
}

function readerOfCopy(bytes: Uint8Array): MessageReader {
  const reader = idleReader ?? new MessageReader(Buffer.allocUnsafeSlow(READER_BYTES));
  idleReader = undefined;
  reader.end = bytes.length;
  if (reader.end > 0) reader.bytes.set(bytes);
  return reader;
}

export function decodePart(
  part: Part,
  bytes: Uint8Array,
  settings: Settings,
  foreign?: HandleSource,
): unknown {
  const isSmall = bytes.length <= READER_BYTES;
  const reader = isSmall ? readerOfCopy(bytes) : readerOver(bytes);
  try {
    return readValue(part, new Input(reader, 0, settings, undefined, foreign));
  } finally {
    if (isSmall) idleReader = reader;
  }
}

export function encodeValue(schema: AnySchema, value: unknown, settings: Settings): Uint8Array {
  return encodePart(compile(schema, settings.format), value, settings);
}

export function sizeOfValue(schema: AnySchema, value: unknown, settings: Settings): number {
  const part = compile(schema, settings.format);
  const output = new Output((discarder ??= new DiscardingWriter()), settings, 'size');
  writeValue(part, output, value);
  return output.elsewhere + output.offset;
}

export function decodeValue(schema: AnySchema, bytes: Uint8Array, settings: Settings): unknown {
  const part = compile(schema, settings.format);
  if (!isUint8Array(bytes)) {
    throw new TypeError('The bytes to decode must be a Uint8Array or Buffer.');
  }
  if (hasLostMemory(bytes)) throw new TypeError(`Cannot decode this view: ${LOST_MEMORY}.`);
  return decodePart(part, bytes, settings);
}
