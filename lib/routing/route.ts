import { EventEmitter } from 'node:events';
import { setTimeout } from 'node:timers';
import { Manner } from '../addon';
import { Inlet, unlessEnded } from '../ends/inlet';
import { closedError } from '../ends/transferable';
import type { IpcError } from '../errors';
import {
  EMPTY,
  ENDED,
  isLimit,
  LATER,
  SHORTAGE_DELAY,
  type SyncWaitOptions,
  timeoutOf,
} from '../waiting/attempt';
import { block } from '../waiting/block';
import { KeepAlive, schedule, sleepOn } from '../waiting/scheduler';

export interface RouteEvents<T> {
  message: [value: T];
  /** One message was at fault, or a limit was met. The route goes on. */
  messageerror: [error: IpcError];
  close: [];
}

/** The most that one route delivers before the others have had their turn. */
const QUOTA = 512;

/** A receiver's messages as events. They stay in the channel while nobody listens for them. */
export class Route<T> extends EventEmitter<RouteEvents<T>> {
  #inlet: Inlet<T> | undefined;
  #onClosed: (() => void) | undefined;
  #paused = false;
  #referenced = true;
  /** Whether a message is known to be waiting for a listener. */
  #isBlocked = false;
  readonly #keepAlive = new KeepAlive();
  readonly #task = { isScheduled: false, run: () => this.#deliver(), wake: () => this.#wake() };

  private constructor(inlet: Inlet<T>, onClosed: () => void) {
    super();
    if (!(inlet instanceof Inlet)) throw new TypeError('Use router.route() to make a Route.');
    this.#inlet = inlet;
    this.#onClosed = onClosed;
  }

  /** @internal */
  static around<T>(inlet: Inlet<T>, onClosed: () => void): Route<T> {
    return new Route(inlet, onClosed);
  }

  static {
    // A 'newListener' listener would be lost to removeAllListeners(). once() goes through these.
    const adders = ['on', 'addListener', 'prependListener'] as const;
    for (const name of [...adders, 'off', 'removeListener', 'removeAllListeners'] as const) {
      const inherited = EventEmitter.prototype[name] as (...args: unknown[]) => unknown;
      function changeListeners(this: Route<unknown>, ...args: unknown[]): Route<unknown> {
        inherited.apply(this, args);
        this.#wake();
        return this;
      }
      Object.defineProperty(this.prototype, name, {
        value: changeListeners,
        writable: true,
        configurable: true,
      });
    }
  }

  /** Leaves messages in the channel, so that backpressure reaches the sender. */
  pause(): this {
    this.#paused = true;
    this.#updateKeepAlive();
    return this;
  }

  resume(): this {
    this.#paused = false;
    this.#wake();
    return this;
  }

  /**
   * Blocks until the next message, even while paused, and returns it in place of emitting it.
   * Throws as `IpcReceiver#recvSync` does.
   */
  recvSync(options?: SyncWaitOptions): T {
    const timeout = timeoutOf(options);
    const inlet = this.#inlet;
    if (inlet === undefined) throw closedError('Route');
    try {
      return block(
        (maySpin) => unlessEnded(inlet.read(maySpin ? Manner.Spin : Manner.Sleep)),
        timeout,
      );
    } finally {
      this.#isBlocked = false;
      this.#wake();
    }
  }

  ref(): this {
    this.#referenced = true;
    this.#updateKeepAlive();
    return this;
  }

  unref(): this {
    this.#referenced = false;
    this.#updateKeepAlive();
    return this;
  }

  get closed(): boolean {
    return this.#inlet === undefined;
  }

  /** Closes the receiver. 'close' follows, and then the listeners are released. */
  close(): void {
    if (this.#inlet === undefined) return;
    this.#inlet.native.release();
    this.#onClosed?.();
    this.#inlet = this.#onClosed = undefined;
    this.#updateKeepAlive();
    schedule({
      isScheduled: false,
      run: () => {
        try {
          this.emit('close');
        } finally {
          this.removeAllListeners();
        }
      },
    });
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #wantsMessages(): boolean {
    return this.listenerCount('message') > 0;
  }

  #isWaiting(): boolean {
    if (this.#inlet === undefined || this.#paused) return false;
    return this.#wantsMessages() || (!this.#isBlocked && this.listenerCount('close') > 0);
  }

  #updateKeepAlive(): void {
    this.#keepAlive.set(this.#referenced && this.#isWaiting());
  }

  #wake(): void {
    this.#updateKeepAlive();
    if (this.#isWaiting()) schedule(this.#task);
  }

  #deliver(): void {
    // If a listener throws, the rest of the messages follow in the next turn.
    let goesOn = true;
    try {
      for (let count = 0; count < QUOTA && this.#isWaiting(); count++) {
        const manner = count === 0 ? Manner.Sleep : Manner.Spin | Manner.Yield;
        const outcome = this.#deliverOne(this.#inlet!, manner | Manner.Park);
        goesOn = outcome !== EMPTY;
        if (outcome !== undefined) break;
      }
    } finally {
      if (goesOn) this.#wake();
    }
  }

  #deliverOne(inlet: Inlet<T>, manner: Manner): typeof EMPTY | typeof LATER | undefined {
    const wantsMessages = this.#wantsMessages();
    let value;
    try {
      value = wantsMessages ? inlet.read(manner) : inlet.look(manner);
    } catch (error) {
      return this.#report(error as IpcError);
    }
    if (value === LATER) return LATER;
    this.#isBlocked = !wantsMessages && value === true;
    if (value === EMPTY) {
      sleepOn(inlet.native.id, this.#task);
      return EMPTY;
    }
    if (value === ENDED) this.close();
    else if (wantsMessages) this.emit('message', value as T);
    return undefined;
  }

  #report(error: IpcError): typeof EMPTY | undefined {
    if (!this.emit('messageerror', error)) process.emitWarning(error);
    if (!isLimit(error)) return undefined;
    setTimeout(this.#task.wake, SHORTAGE_DELAY).unref();
    return EMPTY;
  }
}
