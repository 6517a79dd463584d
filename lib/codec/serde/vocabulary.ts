// The schemas that ipc-channel/bincode and ipc-channel/postcard both export.

import type { IpcReceiver, IpcSender, IpcSharedMemory } from '../../index';
import { channelEnd, leaf } from './builders';
import type { Schema } from './schema';

export { array, convert, enumeration as enum, lazy, map, option, result } from './builders';
export { set, struct, tuple, typedArray, vec } from './builders';
export type { Infer, InferInput, Schema } from './schema';

/** `u8`, as a number. */
export const u8 = leaf<number>('u8');
/** `u16`, as a number. */
export const u16 = leaf<number>('u16');
/** `u32`, as a number. */
export const u32 = leaf<number>('u32');
/** `u64`, as a bigint. Encoding takes a safe integer too. */
export const u64 = leaf<bigint, bigint | number>('u64');
/** `u128`, as a bigint. Encoding takes a safe integer too. */
export const u128 = leaf<bigint, bigint | number>('u128');
/** `usize`, which is always 64 bits in the bytes. */
export const usize = u64;
/** `i8`, as a number. */
export const i8 = leaf<number>('i8');
/** `i16`, as a number. */
export const i16 = leaf<number>('i16');
/** `i32`, as a number. */
export const i32 = leaf<number>('i32');
/** `i64`, as a bigint. Encoding takes a safe integer too. */
export const i64 = leaf<bigint, bigint | number>('i64');
/** `i128`, as a bigint. Encoding takes a safe integer too. */
export const i128 = leaf<bigint, bigint | number>('i128');
/** `isize`, which is always 64 bits in the bytes. */
export const isize = i64;
/** `f32`. Encoding rounds to the nearest, and refuses a finite number that would become infinite. */
export const f32 = leaf<number>('f32');
/** `f64`, as a number. */
export const f64 = leaf<number>('f64');
/** `bool`. */
export const bool = leaf<boolean>('bool');
/** One Unicode scalar value. */
export const char = leaf<string>('char');
/** `String`. Encoding refuses a lone surrogate, and decoding refuses invalid UTF-8. */
export const string = leaf<string>('string');
/** `()`, a unit struct, or the contents of a variant that holds nothing. */
export const unit = leaf<undefined>('unit');
/** `Vec<u8>`, as a Uint8Array with memory of its own. Encoding takes a Buffer too. */
export const bytes = leaf<Uint8Array>('bytes');
/** On a channel only: a region, which both sides then share. */
export const sharedMemory = leaf<IpcSharedMemory>('sharedMemory');

/** On a channel only: a sender whose codec is `b.codec(message)`, in either format. Sending moves it. */
export function sender<T>(message: Schema<T, never>): Schema<IpcSender<T>> {
  return channelEnd('sender', message);
}

/** On a channel only: a receiver whose codec is `b.codec(message)`, in either format. Sending moves it. */
export function receiver<T>(message: Schema<T, never>): Schema<IpcReceiver<T>> {
  return channelEnd('receiver', message);
}
