import { isNativeError } from 'node:util/types';
import { onAbort } from '../../waiting/signals';
import { failWait } from '../../waiting/waiter-stack';
import type { WorkSpec } from '../protocol';
import { describeWork } from '../work';
import type { Child } from './child';
import type { Monitor, Timing } from './monitor';
import { type Wait, Waits } from './waits';

/** Why the parent stops a job. */
export type Verdict =
  { kind: 'killed' | 'timeout' | 'late' } | { kind: 'aborted'; reason: unknown };

export type Stage =
  /** Nobody holds it yet. */
  | 'new'
  | 'queued'
  /** A process has it, and may have begun. */
  | 'sent'
  /** Its process got a signal that it may survive, so its answer still counts. */
  | 'signalled'
  /** Its process got SIGKILL. An answer that is already on its way does not count. */
  | 'doomed'
  /** A one-off process has answered. The outcome waits for the exit, so `join` leaves nothing. */
  | 'answered'
  | 'returned'
  | 'failed';

/** The steps that a job can take. Any other is a bug. A table would cost a twentieth of a task. */
function mayFollow(from: Stage, to: Stage): boolean {
  switch (from) {
    case 'new':
      return to === 'queued' || to === 'sent' || to === 'failed';
    case 'queued':
      return to === 'sent' || to === 'failed';
    case 'sent':
      return to !== 'new' && to !== 'sent';
    case 'signalled':
      return to !== 'new' && to !== 'sent' && to !== 'queued';
    case 'doomed':
      return to === 'failed';
    case 'answered':
      return to === 'returned' || to === 'failed';
    case 'returned':
    case 'failed':
      return false;
  }
}

/** The ticket of a job whose process has not been told of it. */
export const UNSENT = 0;

const NO_ARGS: readonly unknown[] = [];

/** The queue or the process that has a job. */
export interface Holder {
  stop(job: Job, verdict: Verdict, signal: NodeJS.Signals): void;
  /** Does at once what the event loop would do for it. */
  look?(): void;
  setReferenced?(isReferenced: boolean): void;
}

/** Errors that must not get a waiter's frames: they are the user's own, or have some already. */
const untouchable = new WeakSet<object>();

function claimStack(error: unknown): error is Error {
  if (!isNativeError(error) || untouchable.has(error)) return false;
  untouchable.add(error);
  return true;
}

const followers = new WeakMap<AbortSignal, { jobs: Set<Job>; stopListening(): void }>();

function abortAll(jobs: Iterable<Job>, { reason }: AbortSignal): void {
  // Newest first, or stopping a running job would let a queued one begin.
  for (const job of [...jobs].reverse()) job.stop({ kind: 'aborted', reason }, 'SIGKILL');
}

/** One call, from its submission to its outcome. */
export class Job {
  readonly work: WorkSpec;
  /** What the user gave as the work, until the outcome. */
  given: unknown;
  readonly timeout: number;
  readonly timing: Timing | undefined;

  args: readonly unknown[] = NO_ARGS;
  /** Whether the arguments are too costly to send to a worker that may never run them. */
  isHeavy = false;
  /** Whether sending the arguments moves something, so that they can be sent only once. */
  hasEnds = false;
  /** Closes what the arguments hold. */
  release: (() => void) | undefined;

  /** Its neighbours, while it is queued. */
  previous: Job | undefined;
  next: Job | undefined;
  /** Its number among its process's requests, once it is sent. */
  ticket = UNSENT;
  /** The process whose first job it is or was. */
  child: Child | undefined;
  /** What was done to it, once it is signalled or doomed. */
  sentence: { verdict: Verdict; signal: NodeJS.Signals } | undefined;

  #stage: Stage = 'new';
  #holder: Holder | undefined;
  /** The outcome, from the stage 'answered' on. */
  #failed = false;
  #value: unknown;
  readonly #monitor: Monitor;
  /** Nearly every job has one wait, without limits, which is spared the cost of `Waits`. */
  #plainWait: Wait | undefined;
  #waits: Waits | undefined;
  #signal: AbortSignal | undefined;

  constructor(given: unknown, timeout: number, monitor: Monitor) {
    this.work = describeWork(given);
    this.given = given;
    this.timeout = timeout;
    this.#monitor = monitor;
    this.timing = monitor.startTiming();
  }

  get stage(): Stage {
    return this.#stage;
  }

  get isSettled(): boolean {
    return this.#stage === 'returned' || this.#stage === 'failed';
  }

  /** Whether its ends have gone to its process, so that no other can run it. */
  get hasMovedEnds(): boolean {
    return this.hasEnds && this.ticket !== UNSENT;
  }

  waitIn(queue: Holder): void {
    this.#enter('queued');
    this.#holder = queue;
    this.child = undefined;
  }

  sendTo(runner: Holder, ticket: number): void {
    this.#enter('sent');
    this.#holder = runner;
    this.ticket = ticket;
  }

  /** Notes that its process is about to get `signal`, unless the outcome is certain already. */
  condemn(verdict: Verdict, signal: NodeJS.Signals): void {
    if (this.#stage === 'doomed' || this.#stage === 'answered') return;
    this.#enter(signal === 'SIGKILL' ? 'doomed' : 'signalled');
    this.sentence = { verdict, signal };
  }

  holdAnswer(failed: boolean, value: unknown): void {
    this.#enter('answered');
    this.#failed = failed;
    this.#value = value;
  }

  releaseAnswer(): void {
    this.settle(this.#failed, this.#value);
  }

  fail(error: unknown): void {
    this.settle(true, error);
  }

  settle(failed: boolean, value: unknown): void {
    this.#enter(failed ? 'failed' : 'returned');
    this.#failed = failed;
    this.#value = value;
    this.#holder = this.given = undefined;
    this.args = NO_ARGS;
    this.release?.();
    this.release = undefined;
    if (this.#signal) this.#unfollow(this.#signal);
    this.#monitor.count(failed);
    if (this.timing) {
      const end = { name: this.work.name, pid: this.child?.pid, failed };
      this.#monitor.noteEnd(this.timing, { ...end, error: failed ? value : undefined });
    }
    if (this.#plainWait) this.#tell(this.#plainWait);
    this.#waits?.take().forEach((wait) => this.#tell(wait));
  }

  /** Has `signal` stop it, now or later. */
  follow(signal: AbortSignal | undefined): void {
    if (signal === undefined || this.isSettled) return;
    if (signal.aborted) return abortAll([this], signal);
    this.#signal = signal;
    const known = followers.get(signal);
    if (known) return void known.jobs.add(this);
    const jobs = new Set<Job>([this]);
    followers.set(signal, { jobs, stopListening: onAbort(signal, () => abortAll(jobs, signal)) });
  }

  stop(verdict: Verdict, signal: NodeJS.Signals): void {
    if (verdict.kind === 'aborted' && isNativeError(verdict.reason))
      untouchable.add(verdict.reason);
    if (this.#holder) this.#holder.stop(this, verdict, signal);
    else if (this.#stage === 'new' && verdict.kind === 'aborted') this.fail(verdict.reason);
  }

  setReferenced(isReferenced: boolean): void {
    this.#holder?.setReferenced?.(isReferenced);
  }

  /** Made on demand, so that a failure that nobody joins is no unhandled rejection. */
  wait(timeout: number, signal: AbortSignal | undefined): Promise<unknown> {
    if (!this.isSettled && (this.#plainWait || timeout !== Infinity || signal)) {
      return (this.#waits ??= new Waits(() => this.#holder?.look?.())).add(timeout, signal);
    }
    return new Promise((resolve, reject) => {
      if (this.isSettled) this.#tell({ resolve, reject });
      else this.#plainWait = { resolve, reject };
    });
  }

  /** The outcome of a settled job. */
  result(): unknown {
    const value = this.#value;
    if (!this.#failed) return value;
    if (claimStack(value)) {
      const here = { stack: '' };
      Error.captureStackTrace(here, this.result);
      Reflect.set(value, 'stack', `${value.stack}${String(here.stack).replace(/^.*/, '')}`);
    }
    throw value;
  }

  #enter(stage: Stage): void {
    if (!mayFollow(this.#stage, stage)) {
      throw new Error(`A bug in ipc-channel: a job went from ${this.#stage} to ${stage}.`);
    }
    this.#stage = stage;
  }

  #tell({ resolve, reject }: Wait): void {
    const value = this.#value;
    if (!this.#failed) resolve(value);
    else if (claimStack(value)) failWait(resolve, value);
    else reject(value);
  }

  #unfollow(signal: AbortSignal): void {
    const { jobs, stopListening } = followers.get(signal)!;
    jobs.delete(this);
    if (jobs.size > 0) return;
    followers.delete(signal);
    stopListening();
  }
}
