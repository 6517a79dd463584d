import { addon } from '../addon';
import { now } from '../clock';
import { attachmentKind } from '../codec/attachment';
import { showState } from '../debug/inspect';
import { NativeObject } from '../ends/native-object';
import { IpcError } from '../errors';
import {
  type Attempted,
  EMPTY,
  ENDED,
  LATER,
  type SyncWaitOptions,
  timeoutOf,
  type WaitOptions,
} from '../waiting/attempt';
import { block } from '../waiting/block';
import { WaitIterator } from '../waiting/iterator';
import type { WaitQueue } from '../waiting/wait-queue';
import { RustEnd, sideOf } from './end';
import type { Adopt } from './incoming';
import { Inlet } from './inlet';
import { Outlet, whileSending } from './outlet';
import { RustSender } from './sender';

/** How long, in ms, `tryRecv` goes on reading a message that is still being written. */
const LONGEST_TRY = 1000;

/** @internal */
export const adopt: Adopt = (isSender, socket, type) =>
  isSender
    ? RustSender.around(new Outlet(new NativeObject(socket, 'rustSender'), type))
    : RustReceiver.around(new Inlet(new NativeObject(socket, 'rustReceiver'), type, adopt));

function expectMessage<T>(value: Attempted<T> | typeof ENDED): Attempted<T> {
  if (value !== ENDED) return value;
  throw new IpcError('ERR_IPC_DISCONNECTED', 'Every sender is gone, and nothing is left to read.');
}

/**
 * The receiving end of a channel of the Rust crate: an `IpcReceiver<T>` or `IpcBytesReceiver`
 * there. Iteration ends when every sender is gone.
 *
 * @example
 * const [rx, first] = await server.accept({ child });
 * for await (const message of rx) console.log(message);
 */
export class RustReceiver<T> extends RustEnd implements AsyncIterable<T> {
  readonly #waits: WaitQueue;
  readonly #tryAsync = (isFirst: boolean): Attempted<T> => expectMessage(this.#readAsync(isFirst));
  readonly #tryNow = whileSending((): Attempted<T> => {
    // A pending wait may sleep on a socket that will no longer be the one to wait for.
    this.#waits.wake();
    return expectMessage(this.#inlet().read(false) as Attempted<T>);
  });

  private constructor(inlet: Inlet) {
    if (!(inlet instanceof Inlet)) throw new TypeError('Use rust.crate() to make a RustReceiver.');
    super('RustReceiver', inlet);
    this.#waits = inlet.waits;
  }

  /** @internal */
  static around<T>(inlet: Inlet): RustReceiver<T> {
    return new RustReceiver(inlet);
  }

  /**
   * The next message. Overlapping calls are served in call order.
   *
   * Rejects with `ERR_IPC_DISCONNECTED` when every sender is gone and nothing is left. A bad
   * message gives one `ERR_IPC_DECODE`, `ERR_IPC_PROTOCOL` or `ERR_IPC_LIMIT`, and is dropped.
   * A timeout or an abort loses nothing.
   */
  recv(options?: WaitOptions): Promise<T> {
    return this.#waits.wait(this.#tryAsync, options);
  }

  /** As `recv`, but blocks this thread. Its pending sends go on meanwhile. */
  recvSync(options?: SyncWaitOptions): T {
    return block(this.#tryNow, timeoutOf(options));
  }

  /** The next message, or undefined if no whole one has come yet. It throws as `recv` rejects. */
  tryRecv(): { value: T } | undefined {
    let value = this.#tryNow();
    if (value === LATER) {
      const deadline = now() + LONGEST_TRY;
      while (value === LATER && now() < deadline) value = this.#tryNow();
    }
    return value === EMPTY || value === LATER ? undefined : { value };
  }

  /** Gives each message. Leaving the loop does not close the receiver. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const startedOpen = !this.closed;
    return new WaitIterator<T>(this.#waits, (isFirst) =>
      this.closed && startedOpen && !this.wasMoved ? ENDED : this.#readAsync(isFirst),
    );
  }

  /** Lets a pending wait keep the process alive, as it does by default. */
  ref(): this {
    this.#waits.setReferenced(true);
    return this;
  }

  /** Lets the process exit although a wait is pending. */
  unref(): this {
    this.#waits.setReferenced(false);
    return this;
  }

  /** @internal */
  get [attachmentKind](): 'receiver' {
    return 'receiver';
  }

  #readAsync(isFirst: boolean): Attempted<T> | typeof ENDED {
    const inlet = this.#inlet();
    return isFirst && addon.turnIsOver() ? LATER : (inlet.read(true) as Attempted<T>);
  }

  #inlet(): Inlet {
    return this[sideOf]() as Inlet;
  }

  static {
    showState(this, (receiver) =>
      receiver.closed
        ? { closed: true }
        : { closed: false, version: receiver.#inlet().type.settings.version },
    );
  }
}
