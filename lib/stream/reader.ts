import { addAbortSignal, Readable } from 'node:stream';
import { Manner } from '../addon';
import type { Inlet } from '../ends/inlet';
import { IpcError } from '../errors';
import { soon, startTimer, type Timer } from '../timers';
import { type Attempted, EMPTY, ENDED, isLimit, LATER, SHORTAGE_DELAY } from '../waiting/attempt';
import { WaitQueue } from '../waiting/wait-queue';

const FIRST_TRY = Manner.Spin | Manner.Park | Manner.Yield;
const RETRY = Manner.Spin | Manner.Park;

const resolved = Promise.resolve();

type Message = Buffer | typeof ENDED;

function cutShort(): IpcError {
  const message =
    'The stream was cut short: its writer was destroyed or died before it had finished.';
  return new IpcError('ERR_IPC_DISCONNECTED', message);
}

export class ChannelReader extends Readable {
  readonly #inlet: Inlet<Buffer>;
  readonly #waits = new WaitQueue(() => this.#inlet.native.id);
  readonly #retry = (): Attempted<Message> => (this.destroyed ? ENDED : this.#inlet.read(RETRY));
  #rest: Timer | undefined;
  /** Held back until all that came before it has been read, as destroying would drop that. */
  #failure: Error | undefined;

  constructor(inlet: Inlet<Buffer>, signal: AbortSignal | undefined) {
    // The channel is the buffer. Reading ahead would only have Node copy chunks to join them.
    super({ highWaterMark: 0 });
    this.#inlet = inlet;
    if (signal !== undefined) addAbortSignal(signal, this);
  }

  override _read(): void {
    let message;
    try {
      message = this.#inlet.read(FIRST_TRY);
    } catch (error) {
      return this.#onError(error);
    }
    if (message !== EMPTY && message !== LATER) return this.#onMessage(message);
    this.#waits.waitAfter(message, this.#retry).then(this.#onMessage, this.#onError);
  }

  override read(size?: number): unknown {
    let chunk = super.read(size);
    if (this.#failure === undefined || size === 0) return chunk;
    // As at a clean end, the last bytes are given even if more were asked for.
    if (chunk === null && this.readableLength > 0) chunk = super.read();
    // At once, or a parser that puts them back would be given them for ever.
    if (this.readableLength === 0) this.destroy(this.#failure);
    return chunk;
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#rest?.cancel();
    this.#waits.run();
    this.#inlet.native.release();
    // One more turn of the event loop lets an idle writer in this thread hear of it.
    soon(() => {});
    callback(error);
  }

  readonly #onMessage = (message: Message): void => {
    if (this.destroyed) return;
    if (message === ENDED) return this.#onError(cutShort());
    if (message.length === 0) return void this.push(null);
    const before = this.readableLength;
    this.push(message);
    // Node does not ask again after bytes that make no whole character.
    if (this.readableEncoding !== null && this.readableLength === before) {
      void resolved.then(() => this.destroyed || this.read(0));
    }
  };

  readonly #onError = (error: unknown): void => {
    if (this.destroyed) return;
    if (isLimit(error)) {
      this.#rest = startTimer(SHORTAGE_DELAY, () => this._read()).ref();
    } else if (this.readableLength === 0) {
      this.destroy(error as Error);
    } else {
      this.#failure = error as Error;
      soon(() => this.destroyed || this.emit('readable'));
    }
  };
}
