import { checkSignal } from '../arguments';
import { noteWaiter } from '../debug/open';
import { startTimer, type Timer } from '../timers';
import { type Attempted, EMPTY, LATER, timedOut, timeoutOf, type WaitOptions } from './attempt';
import { KeepAlive } from './keep-alive';
import { lookForNews, schedule, sleepOn, stopSleeping, type Task } from './scheduler';
import { onAbort } from './signals';
import { failWait } from './waiter-stack';

/** `isFirst` is true when called from the user's own call, which has to yield now and then. */
export type Attempt<T> = (isFirst: boolean) => Attempted<T>;

/** A link in a list, which costs far less than a member of a Set. */
class Wait {
  previous: Wait | undefined = undefined;
  next: Wait | undefined = undefined;
  isPending = true;
  timer: Timer | undefined = undefined;
  stopListening: (() => void) | undefined = undefined;

  constructor(
    readonly attempt: Attempt<unknown>,
    readonly resolve: (value: unknown) => void,
  ) {}
}

// What has a pending wait must not be collected. The scheduler holds a queue that sleeps on a
// native object, and this holds the others.
const busyQueues: WaitQueue[] = [];

/** The asynchronous waits on one object, served in call order. */
export class WaitQueue implements Task {
  isScheduled = false;
  readonly keepAlive = new KeepAlive();
  #first: Wait | undefined = undefined;
  #last: Wait | undefined = undefined;
  readonly #source: () => number;
  #sleepingOn = 0;
  #busyIndex = -1;
  #referenced = true;

  /** `source` gives the native object that an empty attempt has parked, or 0 for none. */
  constructor(source: () => number) {
    this.#source = source;
  }

  get isIdle(): boolean {
    return this.#first === undefined;
  }

  /** How many waits are pending. */
  get size(): number {
    let count = 0;
    for (let wait = this.#first; wait; wait = wait.next) count++;
    return count;
  }

  wait<T>(attempt: Attempt<T>, options?: WaitOptions): Promise<T> {
    try {
      let timeout = Infinity;
      if (options !== undefined) {
        timeout = timeoutOf(options);
        checkSignal(options.signal)?.throwIfAborted();
      }
      if (this.isIdle) {
        const result = attempt(true);
        if (result !== EMPTY && result !== LATER) return Promise.resolve(result);
        this.#suspend(result === LATER);
      }
      return this.#enqueue(attempt, timeout, options?.signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** For a caller that found the queue idle, and has made the first attempt itself. */
  waitAfter<T>(first: typeof EMPTY | typeof LATER, attempt: Attempt<T>): Promise<T> {
    this.#suspend(first === LATER);
    return this.#enqueue(attempt, Infinity, undefined);
  }

  setReferenced(referenced: boolean): void {
    this.#referenced = referenced;
    this.keepAlive.set(referenced && !this.isIdle);
  }

  /** Settles every wait on `attempt` with `value`. */
  cancel<T>(attempt: Attempt<T>, value: T): void {
    for (let wait = this.#first; wait; wait = wait.next) {
      if (wait.attempt === attempt) this.#remove(wait).resolve(value);
    }
  }

  wake(): void {
    if (!this.isIdle) schedule(this);
  }

  /** Tries the waits again, oldest first. */
  run(): void {
    for (let wait; (wait = this.#first) !== undefined;) {
      try {
        const result = wait.attempt(false);
        if (result === EMPTY || result === LATER) return this.#suspend(result === LATER);
        this.#remove(wait).resolve(result);
      } catch (error) {
        failWait(this.#remove(wait).resolve, error);
      }
    }
  }

  #suspend(isLater: boolean): void {
    const id = this.#source();
    noteWaiter(id, this.keepAlive);
    if (isLater) return schedule(this);
    this.#sleepingOn = id;
    if (id !== 0) sleepOn(id, this);
    else if (this.#busyIndex < 0) this.#busyIndex = busyQueues.push(this) - 1;
  }

  #enqueue<T>(attempt: Attempt<T>, timeout: number, signal: AbortSignal | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const wait = new Wait(attempt, resolve as Wait['resolve']);
      wait.previous = this.#last;
      if (this.#last) this.#last.next = wait;
      else this.#first = wait;
      this.#last = wait;
      this.keepAlive.set(this.#referenced);
      if (timeout !== Infinity) wait.timer = startTimer(timeout, () => this.#expire(wait, timeout));
      if (signal === undefined) return;
      wait.stopListening = onAbort(signal, () => {
        this.#remove(wait);
        reject(signal.reason);
      });
    });
  }

  #expire(wait: Wait, timeout: number): void {
    // What came in time counts, even if the event loop was too busy to notice.
    lookForNews();
    this.run();
    if (wait.isPending) failWait(this.#remove(wait).resolve, timedOut(timeout));
  }

  /** A user's codec can end the very wait that it runs in, so this may come twice. */
  #remove(wait: Wait): Wait {
    if (!wait.isPending) return wait;
    wait.isPending = false;
    const { previous, next } = wait;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    wait.timer?.cancel();
    wait.stopListening?.();
    if (this.isIdle) this.#rest();
    return wait;
  }

  #rest(): void {
    this.keepAlive.set(false);
    if (this.#sleepingOn !== 0) stopSleeping(this.#sleepingOn, this);
    if (this.#busyIndex < 0) return;
    const moved = busyQueues.pop()!;
    if (moved !== this) busyQueues[(moved.#busyIndex = this.#busyIndex)] = moved;
    this.#busyIndex = -1;
  }
}
