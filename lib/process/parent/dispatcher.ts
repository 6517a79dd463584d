// Decides which of a pool's workers gets which job.
//
// A worker whose jobs have been quick is sent more in advance, so that neither side sleeps between
// them. It claims each just before running it. Until then the job can be recalled: for a worker
// that has gone idle, because of an abort, or after a crash.

import { now } from '../../clock';
import { Crew, type Worker } from './crew';
import { type Death, stopped } from './failures';
import type { Job, Verdict } from './job';
import type { Launch } from './launch';
import type { Limits } from './limits';
import type { Monitor } from './monitor';
import { JobQueue } from './queue';
import { type Owner, Runner } from './runner';

/** A worker that has not answered for this many ms loses what it was sent in advance. */
const STALLED = 20;

const resolved = Promise.resolve();

export class Dispatcher implements Owner {
  readonly crew: Crew;
  readonly #limits: Limits;
  readonly #onChange: () => void;
  readonly #queue = new JobQueue(() => this.#afterChange());
  /** How the pool is to end, once it is: with its jobs finished, or stopped by a verdict. */
  #fate: 'shutdown' | Verdict | undefined;

  constructor(launch: Launch, limits: Limits, monitor: Monitor, onChange: () => void) {
    this.crew = new Crew(limits, () => Runner.worker(launch, monitor, this));
    this.#limits = limits;
    this.#onChange = onChange;
  }

  get isOpen(): boolean {
    return this.#fate === undefined;
  }

  get hasEnded(): boolean {
    return !this.isOpen && this.crew.workers.length === 0 && this.#queue.length === 0;
  }

  get activeCount(): number {
    return this.crew.workers.filter(({ runner }) => runner.jobs.length > 0).length;
  }

  get jobCount(): number {
    let count = this.#queue.length;
    for (const { runner } of this.crew.workers) count += runner.jobs.length;
    return count;
  }

  /** How many more jobs it would accept now. */
  get room(): number {
    const { size, maxQueue } = this.#limits;
    return maxQueue === Infinity ? Infinity : size + maxQueue - this.jobCount;
  }

  start(): void {
    try {
      this.crew.start();
    } catch (error) {
      this.kill({ kind: 'killed' });
      throw error;
    }
  }

  add(job: Job): void {
    const isIdle = this.#queue.length === 0 && this.jobCount === 0;
    if (isIdle || this.crew.isDueToTryAgain) this.crew.tryAgain();
    this.#queue.push(job);
    if (this.#queue.first !== job) return;
    // What goes in advance is sent in one run, later. One by one, each would wake its worker.
    this.#dispatch(false);
    if (this.#queue.length > 0) void resolved.then(this.#dispatchInAdvance);
  }

  readonly #dispatchInAdvance = (): void => {
    this.#dispatch();
    this.#afterChange();
  };

  shutdown(): void {
    this.#fate ??= 'shutdown';
    this.crew.disband();
    this.#afterChange();
  }

  kill(verdict: Verdict): void {
    if (typeof this.#fate !== 'object') this.#fate = verdict;
    this.crew.disband();
    for (const { runner } of this.crew.workers) {
      for (const job of [...runner.jobs].reverse()) job.stop(verdict, 'SIGKILL');
      runner.kill('killed');
    }
    this.#dispatch();
    this.#afterChange();
  }

  takeBack(jobs: Job[]): void {
    this.#queue.restore(jobs);
  }

  onNews(runner: Runner): void {
    const time = now();
    for (const worker of this.crew.workers) {
      if (worker.runner === runner) this.#review(worker, time);
      if (worker.runner.jobs.length > 1 && time - worker.since > STALLED) {
        worker.isQuick = false;
        worker.runner.giveBack(worker.runner.jobs.length - 1);
      }
    }
    this.#dispatch();
    while (this.#queue.length === 0 && this.#steal()) this.#dispatch();
    this.#afterChange();
  }

  onExit(runner: Runner, death: Death): void {
    this.crew.noteExit(runner, death);
    this.onNews(runner);
  }

  #review(worker: Worker, time: number): void {
    const { runner } = worker;
    const finished = runner.finishedCount - worker.finishedCount;
    if (finished === 0) return;
    if (worker.finishedCount === 0) this.crew.noteSuccess();
    worker.isQuick = runner.slowCount - worker.slowCount < finished / 2;
    worker.slowCount = runner.slowCount;
    worker.since = time;
    worker.finishedCount = runner.finishedCount;
    if (runner.finishedCount >= this.#limits.maxTasks) runner.retire('maxTasksPerWorker');
  }

  #dispatch(inAdvance = true): void {
    const queue = this.#queue;
    const fate = this.#fate;
    if (typeof fate === 'object') return queue.failAll((job) => stopped(job, fate));
    for (let job = queue.first; job; job = queue.first) {
      try {
        const worker = this.#choose(inAdvance && !job.isHeavy);
        if (worker === undefined) break;
        if (worker.runner.jobs.length === 0) worker.since = now();
        if (worker.runner.assign(job)) queue.remove(job);
      } catch (error) {
        queue.remove(job);
        job.fail(error);
      }
    }
    if (queue.length > 0 && this.crew.workers.length === 0) queue.failAll(this.crew.startFailure!);
  }

  #isFit({ life, finishedCount, jobs }: Runner): boolean {
    return life.takesJobs && finishedCount + jobs.length < this.#limits.maxTasks;
  }

  #choose(inAdvance: boolean): Worker | undefined {
    let starting: Worker | undefined;
    let leastBusy: Worker | undefined;
    for (const worker of this.crew.workers) {
      const { runner } = worker;
      if (!this.#isFit(runner)) continue;
      const load = runner.jobs.length;
      if (load === 0) {
        if (runner.life.phase === 'serving') return worker;
        starting ??= worker;
      } else if (inAdvance && worker.isQuick && runner.hasRoom) {
        if (leastBusy === undefined || load < leastBusy.runner.jobs.length) leastBusy = worker;
      }
    }
    return starting ?? (this.crew.mayGrow ? this.crew.grow() : leastBusy);
  }

  /** Recalls jobs that wait at another worker, if one is idle. True if it got any. */
  #steal(): boolean {
    let hasIdle = false;
    let victim: Runner | undefined;
    let mostWaiting = 0;
    for (const { runner } of this.crew.workers) {
      const load = runner.jobs.length;
      if (load === 0 && runner.life.phase === 'serving' && this.#isFit(runner)) hasIdle = true;
      const waiting = runner.life.readyAt === undefined ? load : load - 1;
      if (waiting > mostWaiting && !runner.jobs[load - 1].hasMovedEnds) {
        victim = runner;
        mostWaiting = waiting;
      }
    }
    return hasIdle && victim !== undefined && victim.giveBack(Math.ceil(mostWaiting / 2)) > 0;
  }

  #afterChange(): void {
    if (this.isOpen) {
      this.crew.adjust();
    } else if (this.#fate === 'shutdown' && this.jobCount === 0) {
      for (const { runner } of this.crew.workers) runner.retire('shutdown');
    }
    this.#onChange();
  }
}
