import { soon } from '../../timers';
import type { WaitOptions } from '../../waiting/attempt';
import { KeepAlive } from '../../waiting/keep-alive';
import { failWait } from '../../waiting/waiter-stack';
import { timeoutOf } from '../options';
import type { Dispatcher } from './dispatcher';
import { poolClosed } from './failures';
import { Waits } from './waits';

/** Those who wait for a pool to have room, to be idle, or to have ended. */
export class PoolWaits {
  readonly #dispatcher: Dispatcher;
  readonly #forRoom = new Waits(() => this.review());
  readonly #forIdleness = new Waits(() => this.review());
  readonly #forEnd = new Waits(() => this.review());
  /** Places that `ready()` has granted in this turn, and that no task has filled yet. */
  #promised = 0;
  #isLapseComing = false;
  /** Workers that start without a task keep nothing alive themselves. */
  readonly #keepAlive = new KeepAlive();

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  forRoom(options: WaitOptions | undefined): Promise<unknown> {
    this.#dispatcher.crew.tryAgain();
    return this.#add(this.#forRoom, options);
  }

  forIdleness(options: WaitOptions | undefined): Promise<unknown> {
    return this.#add(this.#forIdleness, options);
  }

  forEnd(options: WaitOptions | undefined): Promise<unknown> {
    return this.#add(this.#forEnd, options);
  }

  noteSubmission(): void {
    if (this.#promised > 0) this.#promised--;
  }

  /** Settles the waits that the pool's state now allows. */
  review(): void {
    if (this.#forRoom.size > 0 || this.#keepAlive.isHeld) this.#reviewRoom();
    if (this.#forIdleness.size > 0 && this.#dispatcher.jobCount === 0) release(this.#forIdleness);
    if (this.#forEnd.size > 0 && this.#dispatcher.hasEnded) release(this.#forEnd);
  }

  #add(waits: Waits, options: WaitOptions | undefined): Promise<unknown> {
    const timeout = timeoutOf(options);
    options?.signal?.throwIfAborted();
    const promise = waits.add(timeout, options?.signal);
    this.review();
    return promise;
  }

  #reviewRoom(): void {
    const { crew, isOpen, room } = this.#dispatcher;
    const explain = isOpen ? crew.hopeless : poolClosed;
    if (explain) {
      for (const { resolve } of this.#forRoom.take()) failWait(resolve, explain());
    } else if (crew.isAtStrength) {
      const granted = this.#forRoom.take(room - this.#promised);
      for (const { resolve } of granted) resolve(undefined);
      if (room !== Infinity && granted.length > 0) this.#promise(granted.length);
    }
    this.#keepAlive.set(this.#forRoom.size > 0);
  }

  #promise(count: number): void {
    this.#promised += count;
    if (this.#isLapseComing) return;
    this.#isLapseComing = true;
    soon(() => {
      this.#isLapseComing = false;
      this.#promised = 0;
      this.review();
    });
  }
}

// In the next turn, so that whoever awaits one of the last tasks hears of it first.
function release(waits: Waits): void {
  const taken = waits.take();
  soon(() => taken.forEach(({ resolve }) => resolve(undefined)));
}
