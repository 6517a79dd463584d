import './bundling';
import { foreignEnd } from './codec/serde/foreign';
import type { Schema } from './codec/serde/schema';
import { Crate } from './rust/crate';
import type { RustReceiver } from './rust/receiver';
import type { RustSender } from './rust/sender';
import type { CrateOptions } from './rust/settings';

export type { Crate, CrateOptions };
export { RustOneShotServer } from './rust/one-shot-server';
export { RustReceiver } from './rust/receiver';
export { RustSender } from './rust/sender';

/**
 * Talks to programs built on `version` of Rust's ipc-channel: `'0.18'` to `'0.23'`, with or
 * without a patch number. Nothing on the wire tells it, so take it from the peer's Cargo.lock.
 */
export function crate(version: string, options?: CrateOptions): Crate {
  return new Crate(version, options);
}

/** Rust's `IpcSender<T>`. Sending one moves it, so send a `clone()` to keep it. */
export function sender<T, In = T>(message: Schema<T, In>): Schema<RustSender<In>> {
  return foreignEnd('rust.sender', message);
}

/** Rust's `IpcReceiver<T>`. Sending one moves it, with its unread messages. */
export function receiver<T>(message: Schema<T, never>): Schema<RustReceiver<T>> {
  return foreignEnd('rust.receiver', message);
}

/** Rust's `IpcBytesSender`. */
export const bytesSender: Schema<RustSender<Uint8Array>> = foreignEnd('rust.bytesSender');

/** Rust's `IpcBytesReceiver`. */
export const bytesReceiver: Schema<RustReceiver<Buffer>> = foreignEnd('rust.bytesReceiver');
