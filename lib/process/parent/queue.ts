import { stopped } from './failures';
import type { Holder, Job, Verdict } from './job';

/** Jobs in order. Every operation takes constant time. */
export class JobQueue implements Holder {
  first: Job | undefined;
  length = 0;
  #last: Job | undefined;
  readonly #onCancelled: () => void;

  constructor(onCancelled: () => void) {
    this.#onCancelled = onCancelled;
  }

  push(job: Job): void {
    this.#link(this.#last, job, undefined);
  }

  /** Puts `jobs` in front, in their order. */
  restore(jobs: readonly Job[]): void {
    for (let i = jobs.length - 1; i >= 0; i--) this.#link(undefined, jobs[i], this.first);
  }

  remove(job: Job): void {
    this.#join(job.previous, job.next);
    job.previous = job.next = undefined;
    this.length--;
  }

  stop(job: Job, verdict: Verdict): void {
    this.remove(job);
    job.fail(stopped(job, verdict));
    this.#onCancelled();
  }

  failAll(errorFor: (job: Job) => unknown): void {
    for (let job = this.first; job; job = this.first) {
      this.remove(job);
      job.fail(errorFor(job));
    }
  }

  #link(previous: Job | undefined, job: Job, next: Job | undefined): void {
    this.#join(previous, job);
    this.#join(job, next);
    job.waitIn(this);
    this.length++;
  }

  #join(previous: Job | undefined, next: Job | undefined): void {
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
  }
}
