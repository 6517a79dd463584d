import { now } from '../../clock';
import { startTimer, type Timer } from '../../timers';
import { type Death, died, unstartable } from './failures';
import type { Limits } from './limits';
import type { Runner } from './runner';

/** After this many workers in a row have died before their first job, no more are started. */
const MAX_FAILED_STARTS = 3;
/** A worker that was ready for this many ms has started well, even if it never had a job. */
const PROBATION = 1000;
/** A busy pool that has given up on starting workers tries again after this many ms. */
const RETRY_DELAY = 1000;

export interface Worker {
  readonly runner: Runner;
  isQuick: boolean;
  /** When it was started, last finished a job, or got its first. */
  since: number;
  /** The runner's counts as of then. */
  finishedCount: number;
  slowCount: number;
}

/** Decides how many workers a pool has. */
export class Crew {
  /** Oldest first, until they have exited. */
  workers: Worker[] = [];
  readonly #limits: Limits;
  readonly #startRunner: () => Runner;
  /** How many workers to have without work: none before the pool's first use or after its end. */
  #floor = 0;
  #isDisbanded = false;
  #failedStarts = 0;
  #lastFailedAt = 0;
  #explainFailure: (() => Error) | undefined;
  #idleTimer: Timer | undefined;

  constructor(limits: Limits, startRunner: () => Runner) {
    this.#limits = limits;
    this.#startRunner = startRunner;
  }

  /** Those that take jobs or still have one. */
  get headcount(): number {
    let count = 0;
    for (const { runner } of this.workers) {
      if (runner.life.takesJobs || runner.jobs.length > 0) count++;
    }
    return count;
  }

  get mayGrow(): boolean {
    return this.headcount < this.#limits.size && this.#failedStarts < MAX_FAILED_STARTS;
  }

  get isAtStrength(): boolean {
    const serving = this.workers.filter(({ runner }) => runner.life.phase === 'serving');
    return serving.length >= this.#limits.minSize;
  }

  /** If workers are missing and will not come, a way to make the error that says why. */
  get hopeless(): (() => Error) | undefined {
    return this.headcount < this.#floor ? this.startFailure : undefined;
  }

  /** As `hopeless`, however many workers there are. */
  get startFailure(): (() => Error) | undefined {
    return this.#failedStarts >= MAX_FAILED_STARTS ? this.#explainFailure : undefined;
  }

  get isDueToTryAgain(): boolean {
    return this.#failedStarts >= MAX_FAILED_STARTS && now() - this.#lastFailedAt > RETRY_DELAY;
  }

  /** Starts `minSize` workers. Throws if this process lacks the means. */
  start(): void {
    this.#floor = this.#limits.minSize;
    while (this.workers.length < this.#floor) this.grow();
  }

  grow(): Worker {
    const runner = this.#startRunner();
    const worker = { runner, isQuick: false, since: now(), finishedCount: 0, slowCount: 0 };
    this.workers.push(worker);
    return worker;
  }

  /** Whatever kept workers from starting may have passed by the time that they are wanted again. */
  tryAgain(): void {
    if (this.#isDisbanded || (this.#failedStarts === 0 && this.#floor > 0)) return;
    this.#failedStarts = Math.min(this.#failedStarts, MAX_FAILED_STARTS - 1);
    this.#floor = this.#limits.minSize;
    this.adjust();
  }

  noteSuccess(): void {
    this.#failedStarts = 0;
  }

  noteExit(runner: Runner, death: Death): void {
    this.workers = this.workers.filter((worker) => worker.runner !== runner);
    const { reason, readyAt = Infinity } = runner.life;
    if (reason !== 'crashed' || death.hasWorked || now() - readyAt > PROBATION) return;
    this.#failedStarts++;
    this.#lastFailedAt = now();
    this.#explainFailure = () => died(death, undefined);
  }

  /** Replaces the workers that have gone, and sees to it that spare ones will. */
  adjust(): void {
    const { headcount } = this;
    if (headcount < this.#floor) this.#replenish();
    else if (headcount > this.#floor && this.#idleTimer === undefined) this.#trim();
  }

  /** From now on workers start only for jobs. */
  disband(): void {
    this.#isDisbanded = true;
    this.#floor = 0;
    this.#idleTimer?.cancel();
  }

  #replenish(): void {
    try {
      while (this.headcount < this.#floor && this.mayGrow) this.grow();
    } catch (error) {
      this.#failedStarts = MAX_FAILED_STARTS;
      this.#lastFailedAt = now();
      this.#explainFailure = () => unstartable(error);
    }
  }

  #trim(): void {
    const { idleTimeout } = this.#limits;
    if (this.#isDisbanded || idleTimeout === Infinity) return;
    let oldest: Worker | undefined;
    for (const worker of this.workers) {
      const { life, jobs } = worker.runner;
      const isIdle = life.takesJobs && jobs.length === 0;
      if (isIdle && (oldest === undefined || worker.since < oldest.since)) oldest = worker;
    }
    if (oldest === undefined) return;
    const { runner, since } = oldest;
    this.#idleTimer = startTimer(since + idleTimeout - now(), () => {
      this.#idleTimer = undefined;
      const isSpare = oldest.since === since && this.headcount > this.#floor;
      if (isSpare && runner.jobs.length === 0) runner.retire('idleTimeout');
      this.adjust();
    });
  }
}
