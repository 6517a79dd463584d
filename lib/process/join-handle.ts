import { constants } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import { wrongType } from '../arguments';
import { now } from '../clock';
import { showState } from '../debug/inspect';
import type { SyncWaitOptions, WaitOptions } from '../waiting/attempt';
import { timeoutOf } from './options';
import { blockUntil } from './parent/blocking';
import { Job } from './parent/job';
import { waitRanOut } from './parent/waits';

/**
 * Work in another process. Disposing it kills the work if that is still running.
 *
 * @example
 * using handle = spawn(render, [scene]);
 * const picture = await handle.join({ timeout: 5000 });
 */
export class JoinHandle<R> {
  readonly #job: Job;

  private constructor(job: Job) {
    if (!(job instanceof Job)) throw new TypeError('Use spawn() to make a JoinHandle.');
    this.#job = job;
  }

  static {
    showState<JoinHandle<unknown>>(this, (handle) => {
      const { work, stage } = handle.#job;
      return { work: work.name, pid: handle.pid, state: stage };
    });
  }

  /** @internal */
  static around<R>(job: Job): JoinHandle<R> {
    return new JoinHandle(job);
  }

  /** Undefined while the work is queued, or if its process could not start. */
  get pid(): number | undefined {
    return this.#job.child?.pid;
  }

  /** The process's input. Null unless `stdio` makes it a pipe. */
  get stdin(): Writable | null {
    return this.#job.child?.stdin ?? null;
  }

  /** The process's output, of which 8 MiB are read ahead. Null unless `stdio` makes it a pipe. */
  get stdout(): Readable | null {
    return this.#job.child?.stdout ?? null;
  }

  /** As `stdout`, for the process's errors. */
  get stderr(): Readable | null {
    return this.#job.child?.stderr ?? null;
  }

  /**
   * What the work returns or throws, or a `SpawnError` if it did neither. The ends in a result are
   * the caller's to close. A timeout (`ERR_IPC_TIMEOUT`) or an abort here leaves the work running.
   */
  async join(options?: WaitOptions): Promise<R> {
    const timeout = timeoutOf(options);
    options?.signal?.throwIfAborted();
    return (await this.#job.wait(timeout, options?.signal)) as R;
  }

  /** As `join`, but blocks this thread. Pools and the timeouts of all work go on meanwhile. */
  joinSync(options?: SyncWaitOptions): R {
    const timeout = timeoutOf(options);
    const job = this.#job;
    if (!blockUntil(() => job.isSettled, now() + timeout)) throw waitRanOut(timeout);
    return job.result() as R;
  }

  /**
   * Signals the process, or cancels the work if it has not begun. Unless the work survives the
   * signal, it fails with `ERR_SPAWN_KILLED`. Does nothing once it is over.
   */
  kill(signal: NodeJS.Signals = 'SIGKILL'): void {
    if (typeof signal !== 'string') throw wrongType('signal', "a signal's name", signal);
    if (!Object.hasOwn(constants.signals, signal)) throw new RangeError(`${signal} is no signal.`);
    this.#job.stop({ kind: 'killed' }, signal);
  }

  /** Lets unfinished work keep the program alive, as it does by default. */
  ref(): this {
    this.#job.setReferenced(true);
    return this;
  }

  /** Lets the program end, and the process with it, although the work is unfinished. Not in a pool. */
  unref(): this {
    this.#job.setReferenced(false);
    return this;
  }

  /** Calls `kill()`. */
  [Symbol.dispose](): void {
    this.kill();
  }
}
