import { showState } from '../debug/inspect';
import type { WaitOptions } from '../waiting/attempt';
import { onAbort } from '../waiting/signals';
import { JoinHandle } from './join-handle';
import { argumentsOf, type JobOptions, type PoolOptions, timeoutOf } from './options';
import { Copier } from './parent/copier';
import { Dispatcher } from './parent/dispatcher';
import { poolClosed, queueFull } from './parent/failures';
import { Job, type Verdict } from './parent/job';
import { checkNesting, planLaunch } from './parent/launch';
import { type Limits, limitsOf } from './parent/limits';
import { Monitor } from './parent/monitor';
import { PoolWaits } from './parent/pool-waits';
import type { WorkSpec } from './protocol';
import { state } from './state';
import type { Work } from './work';

export interface PoolStats {
  /** Workers that are starting, idle or running a task. */
  workers: number;
  /** Tasks that have returned. */
  completed: number;
  /** Tasks that have thrown, crashed, timed out or been cancelled. Refused ones do not count. */
  failed: number;
  /** Workers that have exited, for whatever reason. */
  workerExits: number;
}

/**
 * Processes that each run one task at a time. An idle pool does not keep the program alive.
 *
 * @example
 * await using pool = new Pool({ size: 4, maxQueue: 100, timeout: 5000 });
 * const squares = await Promise.all([1, 2, 3].map((n) => pool.run((x) => x * x, [n])));
 */
export class Pool {
  readonly #limits: Limits;
  readonly #timeout: number;
  readonly #init: WorkSpec | undefined;
  readonly #copier = new Copier();
  readonly #monitor = new Monitor(this);
  readonly #dispatcher: Dispatcher;
  readonly #waits: PoolWaits;
  #stopListening: (() => void) | undefined;

  /** Starts `minSize` workers. Throws a TypeError or RangeError for a bad option. */
  constructor(options?: PoolOptions) {
    this.#timeout = timeoutOf(options);
    this.#limits = limitsOf(options);
    const launch = planLaunch(options, this.#limits.maxMemory);
    this.#init = launch.init?.work;
    // A module may hold both a pool and its tasks. Its copy in each worker needs no workers.
    const startsNow = state.loading === undefined;
    if (startsNow) checkNesting(this.#init);
    this.#dispatcher = new Dispatcher(launch, this.#limits, this.#monitor, () => this.#onChange());
    this.#waits = new PoolWaits(this.#dispatcher);
    const signal = options?.signal;
    const abort = (): void => this.#kill({ kind: 'aborted', reason: signal!.reason });
    if (signal?.aborted) {
      abort();
    } else {
      if (startsNow) this.#dispatcher.start();
      this.#stopListening = signal && onAbort(signal, abort);
    }
  }

  static {
    showState(this, (pool) => {
      const { size, activeCount, queuedCount, stats } = pool;
      return { size, activeCount, queuedCount, ...stats, closed: !pool.#dispatcher.isOpen };
    });
  }

  /**
   * Queues `work(...args)`. The arguments are copied now, and the ends among them move now. If it
   * throws (`ERR_SPAWN_QUEUE_FULL`, `ERR_SPAWN_POOL_CLOSED`, `ERR_IPC_ENCODE`), nothing has moved.
   */
  spawn<A extends unknown[], R>(
    work: Work<A, R>,
    args: readonly [...A],
    options?: JobOptions,
  ): JoinHandle<Awaited<R>>;
  /** Queues `work()`. Throws `ERR_SPAWN_QUEUE_FULL` or `ERR_SPAWN_POOL_CLOSED`. */
  spawn<R>(work: Work<[], R>, args?: undefined, options?: JobOptions): JoinHandle<Awaited<R>>;
  spawn(work: unknown, args?: unknown, options?: JobOptions): JoinHandle<unknown> {
    return JoinHandle.around(this.#submit(work, args, options));
  }

  /** `spawn(...).join()`, except that it rejects where `spawn` would throw. */
  run<A extends unknown[], R>(
    work: Work<A, R>,
    args: readonly [...A],
    options?: JobOptions,
  ): Promise<Awaited<R>>;
  /** `spawn(work).join()`, except that it rejects where `spawn` would throw. */
  run<R>(work: Work<[], R>, args?: undefined, options?: JobOptions): Promise<Awaited<R>>;
  run(work: unknown, args?: unknown, options?: JobOptions): Promise<unknown> {
    try {
      return this.#submit(work, args, options).wait(Infinity, undefined);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** The most workers that it has at a time. */
  get size(): number {
    return this.#limits.size;
  }

  /** Tasks that wait for a worker. */
  get queuedCount(): number {
    return this.#dispatcher.jobCount - this.#dispatcher.activeCount;
  }

  /** Tasks that have a worker to themselves. */
  get activeCount(): number {
    return this.#dispatcher.activeCount;
  }

  /** The counts as of now. */
  get stats(): PoolStats {
    const { completed, failed, workerExits } = this.#monitor;
    return { workers: this.#dispatcher.crew.headcount, completed, failed, workerExits };
  }

  /**
   * Resolves when `minSize` workers have run `init` and the queue has room for a task. Rejects with
   * the `SpawnError` that keeps them from starting, or with `ERR_SPAWN_POOL_CLOSED`.
   */
  async ready(options?: WaitOptions): Promise<void> {
    checkNesting(this.#init);
    await this.#waits.forRoom(options);
  }

  /** Resolves when no task is queued or active. A timeout or an abort leaves them running. */
  async join(options?: WaitOptions): Promise<void> {
    await this.#waits.forIdleness(options);
  }

  /**
   * Takes no more tasks, finishes those it has, and resolves when every worker has exited. After a
   * timeout (`ERR_IPC_TIMEOUT`) or an abort the shutdown goes on, and `kill()` cuts it short.
   */
  async shutdown(options?: WaitOptions): Promise<void> {
    timeoutOf(options);
    this.#copier.close();
    this.#dispatcher.shutdown();
    await this.#waits.forEnd(options);
  }

  /** Kills the workers. Active and queued tasks fail with `ERR_SPAWN_KILLED`. */
  kill(): void {
    this.#kill({ kind: 'killed' });
  }

  /** Calls `shutdown()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }

  #submit(work: unknown, args: unknown, options: JobOptions | undefined): Job {
    const job = new Job(work, timeoutOf(options, this.#timeout), this.#monitor);
    const values = argumentsOf(args);
    const dispatcher = this.#dispatcher;
    const signal = options?.signal;
    if (!dispatcher.isOpen) throw poolClosed();
    checkNesting(job.work, this.#init);
    if (dispatcher.room <= 0 && !signal?.aborted) throw queueFull(this.#limits.maxQueue);
    this.#copier.copyInto(job, values);
    if (!signal?.aborted) {
      this.#waits.noteSubmission();
      dispatcher.add(job);
    }
    job.follow(signal);
    return job;
  }

  #kill(verdict: Verdict): void {
    this.#copier.close();
    this.#dispatcher.kill(verdict);
  }

  #onChange(): void {
    this.#waits.review();
    if (this.#dispatcher.hasEnded) this.#stopListening?.();
  }
}
