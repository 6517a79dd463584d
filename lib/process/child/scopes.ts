// Gives each task an async context of its own, and by that tells whose an uncaught error is.
//
// The running task's own error ends the process, as in any program. A stray, which a finished task
// has set off, must fail no other. So the worker reports it, finishes what it has begun, and leaves.

import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { inspect } from 'node:util';
import { startTimer, type Timer } from '../../timers';
import { exit } from '../host';

/**
 * How many ms a task without a timeout has left after a stray. It may be waiting for the very
 * callback that threw, on a connection that an earlier task opened.
 */
const BUSY_GRACE = 30_000;
/** An idle worker stays this long, for a request whose ends were on their way and would be lost. */
const IDLE_GRACE = 1000;

const newScope = (): AsyncResource => new AsyncResource('ipc-channel:task');

export class TaskScopes {
  isTainted = false;
  /** Made before any task ran, so nothing that one has entered is in it. */
  readonly #base = newScope();
  readonly #tracker = new AsyncLocalStorage<number>();
  /** How many tasks have begun. */
  #count = 0;
  #running: 'none' | 'timed' | 'untimed' = 'none';
  #grace: Timer | undefined;

  constructor(onUncaught: (error: unknown, isStray: boolean) => void) {
    process.on('uncaughtExceptionMonitor', (error) => {
      const isHandled =
        process.listenerCount('uncaughtException') > 0 ||
        process.hasUncaughtExceptionCaptureCallback?.();
      if (isHandled) return;
      const isStray = this.#isStray();
      onUncaught(error, isStray);
      if (isStray) this.#survive(error);
    });
  }

  begin(isTimed: boolean): void {
    this.#count++;
    this.#running = isTimed ? 'timed' : 'untimed';
    if (this.isTainted) this.#limitStay();
  }

  /** Calls `fn` in a new context. */
  enter<A, R>(fn: (argument: A) => R, argument: A): R {
    const scope = this.#base.runInAsyncScope(newScope);
    // Tracking slows every promise, and no stray can come in the first task.
    if (this.#count === 1) return scope.runInAsyncScope(fn, undefined, argument);
    return scope.runInAsyncScope(() => this.#tracker.run(this.#count, fn, argument));
  }

  end(): void {
    this.#running = 'none';
    if (this.isTainted) this.#limitStay();
  }

  #isStray(): boolean {
    if (this.#running === 'none') return this.#count > 0;
    return this.#count > 1 && this.#tracker.getStore() !== this.#count;
  }

  #survive(error: unknown): void {
    // Node looks for a listener right after the monitor's.
    process.once('uncaughtException', () => {});
    process.exitCode = 1;
    process.stderr.write(`Uncaught after its task had ended: ${inspect(error)}\n`);
    if (this.isTainted) return;
    this.isTainted = true;
    this.#limitStay();
  }

  #limitStay(): void {
    this.#grace?.cancel();
    if (this.#running === 'timed') return;
    this.#grace = startTimer(this.#running === 'none' ? IDLE_GRACE : BUSY_GRACE, () => exit(1));
  }
}
