import { addon } from '../addon';
import { checkSignal } from '../arguments';
import { attachmentKind } from '../codec/attachment';
import { showState } from '../debug/inspect';
import { LATER, type SyncWaitOptions, timeoutOf, type WaitOptions } from '../waiting/attempt';
import { WaitQueue } from '../waiting/wait-queue';
import { RustEnd, sideOf } from './end';
import { Outgoing } from './outgoing';
import { Outlet } from './outlet';

const turns = new WaitQueue(() => 0);
let comingTurn: Promise<void> | undefined;

/** A loop over promises that are always ready would starve timers. */
function afterTurnIfDue(): Promise<void> {
  if (comingTurn === undefined && !addon.turnIsOver()) return Promise.resolve();
  return (comingTurn ??= turns.wait((isFirst) => (isFirst ? LATER : (comingTurn = undefined))));
}

/**
 * The sending end of a channel of the Rust crate: an `IpcSender<T>` or `IpcBytesSender` there.
 *
 * @example
 * const tx = rust.crate('0.23').connect(name, b.string);
 * await tx.send('hello');
 * tx.close();
 */
export class RustSender<T> extends RustEnd {
  private constructor(outlet: Outlet) {
    if (!(outlet instanceof Outlet)) throw new TypeError('Use rust.crate() to make a RustSender.');
    super('RustSender', outlet);
  }

  /** @internal */
  static around<T>(outlet: Outlet): RustSender<T> {
    return new RustSender(outlet);
  }

  /**
   * Encodes `value` at once, moves the ends in it and shares its regions. It never blocks, and
   * keeps its order. Once it has resolved, the message arrives, whatever becomes of this process.
   *
   * Rejects with `ERR_IPC_DISCONNECTED` if the receiver is gone, and with `ERR_IPC_ENCODE`,
   * `ERR_IPC_CODEC_MISMATCH` or `ERR_IPC_LIMIT` for a value that Rust could not take. A send that
   * fails, times out or is aborted sends and moves nothing, unless the message is over 128 KiB
   * and has begun: that is never taken back.
   */
  send(value: T, options?: WaitOptions): Promise<void> {
    try {
      const timeout = timeoutOf(options);
      const signal = checkSignal(options?.signal);
      signal?.throwIfAborted();
      const message = new Outgoing(this.#outlet(), value);
      // Asked for again, as a getter may have closed this sender.
      return this.#outlet().send(message, timeout, signal) ?? afterTurnIfDue();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** As `send`, but blocks this thread until the message, and those pending before it, have gone. */
  sendSync(value: T, options?: SyncWaitOptions): void {
    const timeout = timeoutOf(options);
    const message = new Outgoing(this.#outlet(), value);
    this.#outlet().sendSync(message, timeout);
  }

  /** Bytes of the sends of this sender and its clones that are still pending in this process. */
  get bufferedAmount(): number {
    return this.closed ? 0 : this.#outlet().backlogBytes;
  }

  /** Another sender on the same channel. The receiver is disconnected when all are closed. */
  clone(): RustSender<T> {
    const outlet = this.#outlet();
    outlet.socket.share();
    return new RustSender(outlet);
  }

  /** @internal */
  get [attachmentKind](): 'sender' {
    return 'sender';
  }

  #outlet(): Outlet {
    return this[sideOf]() as Outlet;
  }

  static {
    showState(this, (sender) =>
      sender.closed
        ? { closed: true }
        : {
            closed: false,
            version: sender.#outlet().type.settings.version,
            bufferedAmount: sender.bufferedAmount,
          },
    );
  }
}
