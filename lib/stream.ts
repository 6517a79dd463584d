// A stream is a bytes channel whose messages are its data, and then one empty message for a clean
// end. A channel that is disconnected without that one was cut short.

import './bundling';
import type { Readable, Writable } from 'node:stream';
import { checkOptions, checkSignal } from './arguments';
import { attachmentCodec } from './codec/attachment';
import { bytesCodec } from './codec/bytes';
import { IpcReceiver } from './ends/receiver';
import { IpcSender } from './ends/sender';
import { Fate, notAnEnd } from './ends/transferable';
import { ChannelReader } from './stream/reader';
import { ChannelWriter } from './stream/writer';

export interface StreamOptions {
  /** Aborting destroys the stream. */
  signal?: AbortSignal | undefined;
}

function checkBytesEnd(name: string, end: IpcSender<unknown> | IpcReceiver<unknown>): void {
  if (end[attachmentCodec] === bytesCodec) return;
  throw new TypeError(`${name} must be an end of a bytesChannel(), not of a channel with a codec.`);
}

function signalOf(options: StreamOptions | undefined): AbortSignal | undefined {
  checkOptions(options);
  return checkSignal(options?.signal);
}

/**
 * Takes the sender of a bytes channel over, and writes to the `createReadStream` at its other end.
 * The channel's `highWaterMark` sets the backpressure. Only `end()` ends the reader cleanly.
 *
 * The stream fails with `ERR_IPC_DISCONNECTED` if the reader is destroyed or its process ends.
 *
 * @example
 * const [tx, rx] = bytesChannel();
 * toChild.send(rx);
 * await pipeline(fs.createReadStream('video.mp4'), createWriteStream(tx));
 */
export function createWriteStream(tx: IpcSender<Uint8Array>, options?: StreamOptions): Writable {
  if (!(tx instanceof IpcSender)) throw notAnEnd('tx', 'an IpcSender', tx);
  checkBytesEnd('tx', tx);
  const signal = signalOf(options);
  return new ChannelWriter(IpcSender.takeOver(tx, Fate.Streamed), signal);
}

/**
 * Takes the receiver of a bytes channel over, and reads what a `createWriteStream` writes to it.
 *
 * If the writer is destroyed or killed before its 'finish', the stream gives all that was written and
 * then fails with `ERR_IPC_DISCONNECTED`.
 *
 * @example
 * await pipeline(createReadStream(await fromParent.recv()), fs.createWriteStream('copy.mp4'));
 */
export function createReadStream(rx: IpcReceiver<Buffer>, options?: StreamOptions): Readable {
  if (!(rx instanceof IpcReceiver)) throw notAnEnd('rx', 'an IpcReceiver', rx);
  checkBytesEnd('rx', rx);
  const signal = signalOf(options);
  return new ChannelReader(IpcReceiver.takeOver(rx, Fate.Streamed), signal);
}
