import type { Transform } from 'node:stream';
import type { Codec } from './codec/codec';
import { createCodec } from './codec/serde/channel-codec';
import { bincodeSettings } from './codec/serde/options';
import type { BincodeOptions as Options } from './codec/serde/options';
import type { AnySchema, Schema } from './codec/serde/schema';
import { createDecodeStream, createEncodeStream } from './codec/serde/streams';
import { decodeValue, encodeValue, sizeOfValue } from './codec/serde/values';

export * from './codec/serde/vocabulary';
export type { Options };

/**
 * The bincode of `value`, which is yours to keep. As with a small Buffer, its `buffer` may hold other
 * data too. Throws `ERR_IPC_ENCODE` or `ERR_IPC_LIMIT`, with the `path` of the culprit.
 */
export function encode<In>(
  schema: Schema<unknown, In>,
  value: NoInfer<In>,
  options?: Options,
): Uint8Array {
  return encodeValue(schema, value, bincodeSettings(options));
}

/** The length of what `encode` would return. It refuses the same values. */
export function encodedSize<In>(
  schema: Schema<unknown, In>,
  value: NoInfer<In>,
  options?: Options,
): number {
  return sizeOfValue(schema, value, bincodeSettings(options));
}

/**
 * The value in some bincode, which shares no memory with `bytes`. Throws `ERR_IPC_DECODE` or
 * `ERR_IPC_LIMIT`, with a `path` and an `offset`.
 */
export function decode<T>(schema: Schema<T, never>, bytes: Uint8Array, options?: Options): T {
  return decodeValue(schema, bytes, bincodeSettings(options)) as T;
}

/** Takes values and gives their bincode, back to back. It fails with what `encode` throws. */
export function encodeStream(schema: AnySchema, options?: Options): Transform {
  return createEncodeStream(schema, bincodeSettings(options));
}

/** Takes bincode, in chunks cut anywhere, and gives values. It fails with what `decode` throws. */
export function decodeStream(schema: AnySchema, options?: Options): Transform {
  return createDecodeStream(schema, bincodeSettings(options));
}

/**
 * A codec for `channel`, the servers, `connect` and `to`. Ends whose types or formats differ get
 * `ERR_IPC_CODEC_MISMATCH`.
 */
export function codec<T>(schema: Schema<T, never>, options?: Options): Codec<T> {
  return createCodec(schema, bincodeSettings(options));
}
