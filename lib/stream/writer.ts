import { addAbortSignal, Writable } from 'node:stream';
import { addon } from '../addon';
import type { IpcSender } from '../ends/sender';
import { describeForSending } from '../ends/transferable';
import { IpcError } from '../errors';
import { type Attempted, EMPTY, isLimit } from '../waiting/attempt';
import { WaitQueue } from '../waiting/wait-queue';

type Callback = (error?: Error | null) => void;

/** A larger chunk goes in pieces, so that the reader copies one while the next is written. */
const PIECE_BYTES = 64 * 1024;
/** The backlog is looked at after this many bytes, with each write counted as some more. */
const LOOK_INTERVAL = 16 * 1024;
const WRITE_COST = 64;
const CLEAN_END = new Uint8Array(0);

function explain(error: unknown): Error {
  if (!(error instanceof IpcError) || error.code !== 'ERR_IPC_DISCONNECTED') return error as Error;
  return new IpcError(error.code, "The stream's reader was destroyed, or its process has ended.");
}

/**
 * Fails an idle writer when its reader goes. That keeps neither the process nor the writer alive.
 * Run the result once the writer is destroyed.
 */
function watchReader(id: number, writer: WeakRef<Writable>): WaitQueue {
  const waits = new WaitQueue(() => id);
  waits.setReferenced(false);
  const attempt = (): Attempted<void> => {
    if (writer.deref()?.writable !== true) return undefined;
    addon.watchReceiver(id);
    return EMPTY;
  };
  waits.wait(attempt).catch((error) => writer.deref()?.destroy(explain(error)));
  return waits;
}

/**
 * Backpressure holds back callbacks and 'drain', but not data: what has to wait in Node's queue is
 * sent at once all the same, so that it outlives the writer like any message.
 */
export class ChannelWriter extends Writable {
  readonly #tx: IpcSender<Uint8Array>;
  readonly #id: number;
  readonly #pieceBytes: number;
  readonly #watch: WaitQueue;
  #encoding: BufferEncoding = 'utf8';
  /** How many of the `writableLength` bytes have been sent. They are the first. */
  #sent = 0;
  /** The last chunks of Node's queue, which may be unsent. */
  readonly #queued: Uint8Array[] = [];
  #queuedBytes = 0;
  #sinceLook = 0;
  #hasWaitedForRoom = false;

  constructor(tx: IpcSender<Uint8Array>, signal: AbortSignal | undefined) {
    super();
    this.#tx = tx;
    this.#id = tx[describeForSending]().id;
    this.#pieceBytes = Math.max(1, Math.min(PIECE_BYTES, addon.makeHeadroom(this.#id)));
    this.#watch = watchReader(this.#id, new WeakRef(this));
    if (signal !== undefined) addAbortSignal(signal, this);
  }

  override setDefaultEncoding(encoding: BufferEncoding): this {
    super.setDefaultEncoding(encoding);
    this.#encoding = encoding;
    return this;
  }

  override write(chunk: unknown, encoding?: BufferEncoding | Callback, done?: Callback): boolean {
    const before = this.writableLength;
    const hasRoom = super.write(chunk, encoding as BufferEncoding, done);
    const isCorked = this.writableCorked > 0;
    if (this.writableLength <= before || (before === 0 && !isCorked)) return hasRoom;
    const bytes = this.#bytesOf(chunk as string | ArrayBufferView, encoding);
    const isNext = before === this.#sent && this.#queued.length === 0 && !isCorked;
    if (isNext && this.#trySend(bytes, 0)) return hasRoom;
    this.#queued.push(bytes);
    this.#queuedBytes += bytes.length;
    this.#sendAhead();
    return hasRoom;
  }

  override uncork(): void {
    super.uncork();
    this.#sendAhead();
  }

  override end(chunk?: unknown, encoding?: BufferEncoding | Callback, done?: Callback): this {
    const hasChunk = chunk !== undefined && chunk !== null && typeof chunk !== 'function';
    if (!hasChunk || !this.writable) return super.end(chunk, encoding as BufferEncoding, done);
    // Node's own would go round `write`.
    this.write(chunk, typeof encoding === 'function' ? undefined : encoding);
    return super.end(typeof encoding === 'function' ? encoding : done);
  }

  override _write(chunk: Buffer, _: unknown, callback: Callback): void {
    let mayGoOn;
    try {
      this.#send(chunk, this.#sent);
      mayGoOn = this.#mayGoOn(chunk.length);
    } catch (error) {
      return this.#recover(error, callback, () => this._write(chunk, _, callback));
    }
    if (mayGoOn) this.#finishWrite(chunk, callback);
    else this.#whenReady(callback, () => this.#finishWrite(chunk, callback));
  }

  override _final(callback: Callback): void {
    try {
      this.#tx.send(CLEAN_END);
    } catch (error) {
      return this.#recover(error, callback, () => this._final(callback));
    }
    callback();
  }

  override _destroy(error: Error | null, callback: Callback): void {
    this.#watch.run();
    this.#tx.close();
    callback(error);
  }

  #bytesOf(chunk: string | ArrayBufferView, encoding: unknown): Uint8Array {
    if (typeof chunk !== 'string') {
      return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    }
    const isGiven = typeof encoding === 'string' && encoding !== '';
    return Buffer.from(chunk, isGiven ? (encoding as BufferEncoding) : this.#encoding);
  }

  #sendAhead(): void {
    if (this.writableCorked > 0 || this.destroyed) return;
    let count = 0;
    for (const bytes of this.#queued) {
      const start = this.#sent - (this.writableLength - this.#queuedBytes);
      if (start < 0 || !this.#trySend(bytes, start)) break;
      this.#queuedBytes -= bytes.length;
      count++;
    }
    this.#queued.splice(0, count);
  }

  #trySend(bytes: Uint8Array, start: number): boolean {
    try {
      this.#send(bytes, start);
      return true;
    } catch {
      // The rest is tried again when its turn comes, and the error reported then.
      return false;
    }
  }

  #send(bytes: Uint8Array, start: number): void {
    for (let offset = start; offset < bytes.length; offset += this.#pieceBytes) {
      const isWhole = offset === 0 && bytes.length <= this.#pieceBytes;
      const piece = isWhole ? bytes : bytes.subarray(offset, offset + this.#pieceBytes);
      this.#tx.send(piece);
      this.#sent += piece.length;
      this.#hasWaitedForRoom = false;
    }
  }

  /** False if the reader has to catch up, or the event loop is due for a turn. */
  #mayGoOn(written: number): boolean {
    this.#sinceLook += written + WRITE_COST;
    if (this.#sinceLook < LOOK_INTERVAL) return true;
    this.#sinceLook = 0;
    return !addon.turnIsOver() && addon.isReady(this.#id, false);
  }

  #finishWrite(chunk: Buffer, callback: Callback): void {
    this.#sent -= chunk.length;
    if (this.#queued.length > 0 && this.writableLength === chunk.length) {
      this.#queued.length = this.#queuedBytes = 0;
    }
    callback();
  }

  /** A piece fits `maxBacklog` once the channel is ready. A limit that is met even then is final. */
  #recover(error: unknown, callback: Callback, retry: () => void): void {
    if (!isLimit(error) || this.#hasWaitedForRoom) return callback(explain(error));
    this.#whenReady(callback, () => {
      this.#hasWaitedForRoom = true;
      retry();
    });
  }

  #whenReady(callback: Callback, goOn: () => void): void {
    this.#tx.ready().then(goOn, (error) => callback(this.errored ?? explain(error)));
  }
}
