import { AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { Manner } from '../addon';
import { showState } from '../debug/inspect';
import { noteWaiter } from '../debug/open';
import { Inlet, unlessEnded } from '../ends/inlet';
import { closedError } from '../ends/transferable';
import type { IpcError } from '../errors';
import { startTimer } from '../timers';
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
import { KeepAlive } from '../waiting/keep-alive';
import { schedule, sleepOn } from '../waiting/scheduler';

export interface RouteEvents<T> {
  message: [value: T];
  /** One message was at fault, or a limit was met. The route goes on. */
  messageerror: [error: IpcError];
  close: [];
}

/** The most that one route delivers before the others have had their turn. */
const QUOTA = 512;

/** The async context in which a route was made. */
class RouteContext extends AsyncResource {
  readonly keepAlive = new KeepAlive();

  constructor() {
    super('ipc-channel:Route', { requireManualDestroy: true });
  }

  /** Tools that hunt for open handles ask this, even while the resource is being made. */
  hasRef(): boolean {
    return this.keepAlive?.isHeld === true;
  }
}

/**
 * A receiver's messages as events. They stay in the channel while nobody listens for them.
 * Listeners run in the async context in which the route was made.
 *
 * @example
 * const route = router.route(rx);
 * route.on('message', (value) => console.log(value));
 * route.on('close', () => console.log('every sender is gone'));
 */
export class Route<T> extends EventEmitter<RouteEvents<T>> {
  #inlet: Inlet<T> | undefined;
  #onClosed: (() => void) | undefined;
  #paused = false;
  #referenced = true;
  /** Whether a message is known to be waiting for a listener. */
  #isBlocked = false;
  /** Kept, as it is asked twice for each message. */
  #wantsMessages = false;
  readonly #context = new RouteContext();
  readonly #task = {
    isScheduled: false,
    run: () => this.#context.runInAsyncScope(this.#deliver, this),
    wake: () => this.#wake(),
  };

  private constructor(inlet: Inlet<T>, onClosed: () => void) {
    super();
    if (!(inlet instanceof Inlet)) throw new TypeError('Use router.route() to make a Route.');
    this.#inlet = inlet;
    this.#onClosed = onClosed;
    noteWaiter(inlet.native.id, this.#context.keepAlive);
  }

  /** @internal */
  static around<T>(inlet: Inlet<T>, onClosed: () => void): Route<T> {
    return new Route(inlet, onClosed);
  }

  static {
    showState(this, (route) => ({
      closed: route.closed,
      paused: route.#paused,
      listeners: route.listenerCount('message'),
    }));
    // A 'newListener' listener would be lost to removeAllListeners(). once() goes through these.
    const adders = ['on', 'addListener', 'prependListener'] as const;
    for (const name of [...adders, 'off', 'removeListener', 'removeAllListeners'] as const) {
      const inherited = EventEmitter.prototype[name] as (...args: unknown[]) => unknown;
      function changeListeners(this: Route<unknown>, ...args: unknown[]): Route<unknown> {
        inherited.apply(this, args);
        this.#wantsMessages = this.listenerCount('message') > 0;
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

  /** Undoes `pause`. */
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

  /** Lets a route that has listeners keep the process alive, as it does by default. */
  ref(): this {
    this.#referenced = true;
    this.#updateKeepAlive();
    return this;
  }

  /** Lets the process exit even though the route has listeners. */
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
      run: () => this.#context.runInAsyncScope(this.#emitClose, this),
    });
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #emitClose(): void {
    try {
      this.emit('close');
    } finally {
      this.removeAllListeners();
      this.#context.emitDestroy();
    }
  }

  #isWaiting(): boolean {
    if (this.#inlet === undefined || this.#paused) return false;
    return this.#wantsMessages || (!this.#isBlocked && this.listenerCount('close') > 0);
  }

  #updateKeepAlive(): void {
    this.#context.keepAlive.set(this.#referenced && this.#isWaiting());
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
        const manner = count === 0 ? Manner.Spin : Manner.Spin | Manner.Yield;
        const outcome = this.#deliverOne(this.#inlet!, manner | Manner.Park);
        goesOn = outcome !== EMPTY;
        if (outcome !== undefined) break;
      }
    } finally {
      if (goesOn) this.#wake();
    }
  }

  #deliverOne(inlet: Inlet<T>, manner: Manner): typeof EMPTY | typeof LATER | undefined {
    const wantsMessages = this.#wantsMessages;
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
    startTimer(SHORTAGE_DELAY, this.#task.wake);
    return EMPTY;
  }
}
