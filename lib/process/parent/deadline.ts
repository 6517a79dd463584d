import { now } from '../../clock';
import { startTimer, type Timer } from '../../timers';
import type { Job } from './job';

/** With a timeout, a pool's worker has at least this many ms to start and run `init`. */
export const START_ALLOWANCE = 30_000;
/** A process that has no more work is killed if it takes more than this many ms to exit. */
const EXIT_ALLOWANCE = 10_000;

/** When a process's first job, or its exit, is overdue. */
export class Deadline {
  time = Infinity;
  /** What would be overdue. */
  awaited: 'start' | 'result' | 'exit' = 'start';
  #timer: Timer | undefined;
  readonly #onDue: () => void;

  constructor(onDue: () => void) {
    this.#onDue = onDue;
  }

  awaitStart(job: Job | undefined): void {
    this.awaited = 'start';
    if (job === undefined || job.timeout === Infinity) this.clear();
    else this.#set(now() + Math.max(job.timeout, START_ALLOWANCE));
  }

  awaitResult({ timeout }: Job, startedAt: number): void {
    this.awaited = 'result';
    this.#set(startedAt + timeout);
  }

  awaitExit(): void {
    const time = now() + EXIT_ALLOWANCE;
    if (time > this.time) return;
    this.awaited = 'exit';
    this.#set(time);
  }

  clear(): void {
    this.#set(Infinity);
  }

  #set(time: number): void {
    if (time === this.time) return;
    this.time = time;
    this.#timer?.cancel();
    this.#timer = time === Infinity ? undefined : startTimer(time - now(), this.#onDue);
  }
}
