import type { Origin } from '../debug/open';
import type { NativeObject } from '../ends/native-object';
import { IpcError } from '../errors';
import { startTimer } from '../timers';
import { type Attempted, EMPTY, LATER, timedOut } from '../waiting/attempt';
import { block } from '../waiting/block';
import { onAbort } from '../waiting/signals';
import { WaitQueue } from '../waiting/wait-queue';
import { failWait } from '../waiting/waiter-stack';
import { Delivery } from './delivery';
import type { Side } from './end';
import type { Outgoing } from './outgoing';
import type { ChannelType } from './settings';

/** A send that could not finish at once. */
interface Pending {
  readonly delivery: Delivery;
  /** Tells its caller. Undefined once that has given up. */
  settle: ((failure?: { error: unknown }) => void) | undefined;
  next: Pending | undefined;
}

/** How many pending sends are made before the event loop or a timeout gets its chance. */
const SENDS_IN_A_ROW = 256;

const backlogged = new Set<Outlet>();

/**
 * Wraps an attempt that is made without the event loop, so that it also makes this thread's
 * pending sends. What it waits for may be the answer to one of them.
 */
export function whileSending<T>(attempt: () => Attempted<T>): () => Attempted<T> {
  return () => {
    let hasMore = false;
    if (backlogged.size > 0)
      for (const outlet of backlogged) hasMore = outlet.flushNow() || hasMore;
    const result = attempt();
    return result === EMPTY && hasMore ? LATER : result;
  };
}

/** The sending side of a channel, shared by a sender's clones: a socket, and the sends in line. */
export class Outlet implements Side {
  /** The bytes of the pending sends. */
  backlogBytes = 0;
  #first: Pending | undefined;
  #last: Pending | undefined;
  #backlogOrigin: Origin | undefined;
  #callers = 0;
  // Its one wait lasts until no send is pending.
  readonly #driver = new WaitQueue(() => this.socket.id);

  constructor(
    readonly socket: NativeObject,
    readonly type: ChannelType,
    readonly channel: object = {},
  ) {}

  /** Gives no promise if the message has gone at once. */
  send(message: Outgoing, timeout: number, signal?: AbortSignal): Promise<void> | undefined {
    const pending = this.#sendOrEnqueue(message);
    if (pending === undefined) return undefined;
    return new Promise((resolve, reject) => {
      const giveUp = (error: unknown): void => this.#giveUp(pending, error);
      const onTime = (): void => {
        // Room that came in time counts, even if the event loop was too busy to notice.
        this.flushNow();
        giveUp(timedOut(timeout));
      };
      const timer = timeout === Infinity ? undefined : startTimer(timeout, onTime);
      const stopListening = signal && onAbort(signal, () => giveUp(signal.reason));
      pending.settle = (failure) => {
        timer?.cancel();
        stopListening?.();
        if (failure === undefined) resolve();
        else if (signal?.aborted) reject(failure.error);
        else failWait(resolve, failure.error);
      };
      this.#drive();
    });
  }

  sendSync(message: Outgoing, timeout: number): void {
    const pending = this.#sendOrEnqueue(message);
    if (pending === undefined) return;
    let outcome: { failure: { error: unknown } | undefined } | undefined;
    pending.settle = (failure) => (outcome = { failure });
    try {
      const { failure } = block(
        whileSending(() => outcome ?? EMPTY),
        timeout,
      );
      if (failure) throw failure.error;
    } catch (error) {
      this.#giveUp(pending, error);
      this.#drive();
      throw error;
    }
  }

  /** Makes pending sends from outside the driver. Returns whether more could be made at once. */
  flushNow(): boolean {
    const result = this.#flush(0);
    // It may sleep on a socket that is no longer the one to wait for.
    this.#driver.wake();
    return result === LATER;
  }

  #sendOrEnqueue(message: Outgoing): Pending | undefined {
    const { dialect, maxBacklog } = this.type.settings;
    const delivery = new Delivery(message, dialect);
    if (this.#first === undefined) {
      if (delivery.advance(this.socket.id, 0)) return undefined;
    } else if (this.backlogBytes + delivery.length > maxBacklog) {
      throw new IpcError(
        'ERR_IPC_LIMIT',
        `This sender's pending sends are at their limit of ${maxBacklog} bytes. ` +
          'Await them, or raise the maxBacklog option.',
      );
    }
    try {
      if (!delivery.hasBegun) message.detach();
    } catch (error) {
      delivery.abandon();
      throw error;
    }
    return this.#append({ delivery, settle: undefined, next: undefined });
  }

  #append(pending: Pending): Pending {
    if (this.#last === undefined) {
      // Pending sends outlast their sender.
      this.#backlogOrigin = this.socket.share().newestOrigin;
      backlogged.add(this);
      this.#first = pending;
    } else {
      this.#last.next = pending;
    }
    this.#last = pending;
    this.backlogBytes += pending.delivery.length;
    this.#countCallers(1);
    return pending;
  }

  #drive(): void {
    if (this.#first === undefined) return;
    if (this.#driver.isIdle) void this.#driver.wait(() => this.#flush(this.socket.id));
  }

  #flush(parkAs: number): Attempted<void> {
    for (let count = 0; this.#first !== undefined; count++) {
      if (count === SENDS_IN_A_ROW) return LATER;
      const pending = this.#first;
      const { delivery } = pending;
      if (pending.settle !== undefined || delivery.hasBegun) {
        let failure;
        try {
          if (!delivery.advance(this.socket.id, parkAs)) return EMPTY;
        } catch (error) {
          failure = { error };
        }
        this.backlogBytes -= delivery.length;
        this.#settle(pending, failure);
      }
      this.#removeFirst(pending);
    }
    return undefined;
  }

  #removeFirst({ next }: Pending): void {
    this.#first = next;
    if (next !== undefined) return;
    this.#last = undefined;
    backlogged.delete(this);
    this.socket.release(this.#backlogOrigin);
  }

  /** A send that has not begun is taken back. One that has goes on without its caller. */
  #giveUp(pending: Pending, error: unknown): void {
    if (pending.settle === undefined) return;
    const { delivery } = pending;
    this.#settle(pending, { error });
    if (delivery.hasBegun) return;
    delivery.abandon();
    this.backlogBytes -= delivery.length;
    while (this.#first && !this.#first.settle && !this.#first.delivery.hasBegun) {
      this.#removeFirst(this.#first);
    }
    this.#driver.wake();
  }

  #settle(pending: Pending, failure: { error: unknown } | undefined): void {
    const { settle } = pending;
    if (settle === undefined) return;
    pending.settle = undefined;
    this.#countCallers(-1);
    settle(failure);
  }

  #countCallers(change: number): void {
    this.#callers += change;
    this.#driver.setReferenced(this.#callers > 0);
  }
}
