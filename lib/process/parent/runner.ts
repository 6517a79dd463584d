import { now } from '../../clock';
import { channel } from '../../ends/channel';
import { discard } from '../attachments';
import { codeOf } from '../errors';
import type { ExitReason } from '../events';
import { CLAIM_SLOTS, News, QUICK, type Reply } from '../protocol';
import { revive } from '../stand-ins';
import { state } from '../state';
import { Child, type Exit } from './child';
import { Deadline } from './deadline';
import { type Death, died, type LastWords, loadFailure, stopped } from './failures';
import { type Holder, type Job, UNSENT, type Verdict } from './job';
import type { Launch } from './launch';
import { Life } from './life';
import { Line } from './line';
import type { Monitor } from './monitor';
import { relocate } from './places';
import { Replies, type ReplyHandler } from './replies';

export interface Owner {
  /** These jobs were sent, but will never begin there. */
  takeBack(jobs: Job[]): void;
  onNews(runner: Runner): void;
  onExit(runner: Runner, death: Death): void;
}

export const processes = (state.processes ??= new Set());

/** The parent's side of one process. It moves `life` and its jobs through their states. */
export class Runner implements Holder, ReplyHandler {
  readonly life = new Life();
  readonly replies: Replies;
  /** In the order sent. Once every reply has been read, only the first can have begun. */
  readonly jobs: Job[] = [];
  finishedCount = 0;
  slowCount = 0;

  readonly #launch: Launch;
  readonly #monitor: Monitor;
  /** The pool. A process without one runs one job. */
  readonly #owner: Owner | undefined;
  readonly #line: Line;
  readonly #child: Child;
  readonly #deadline = new Deadline(() => this.look());
  #lastWords: LastWords | undefined;

  private constructor(launch: Launch, monitor: Monitor, owner: Owner | undefined, job?: Job) {
    this.#launch = launch;
    this.#monitor = monitor;
    this.#owner = owner;
    const [tx, rx] = channel<Reply>();
    this.replies = new Replies(rx, this);
    let line: Line | undefined;
    try {
      this.#line = line = new Line(launch, owner === undefined, tx);
      job?.sendTo(this, line.send(job));
    } catch (error) {
      line?.close();
      this.replies.close();
      throw error;
    }
    this.#child = new Child(launch, line.offerName, (exit) => this.#onExit(exit));
    processes.add(this);
    monitor.noteStart(this.#child.pid);
    if (job) this.jobs.push(job);
    this.#onFirstJobChanged();
  }

  /** Starts a process for `job` alone. If it throws, nothing has moved. */
  static once(launch: Launch, monitor: Monitor, job: Job): Runner {
    return new Runner(launch, monitor, undefined, job);
  }

  static worker(launch: Launch, monitor: Monitor, owner: Owner): Runner {
    return monitor.context.runInAsyncScope(() => new Runner(launch, monitor, owner));
  }

  /** When `look` has to be called at the latest. */
  get dueAt(): number {
    return this.#deadline.time;
  }

  /** Whether a job could be sent behind those it has. */
  get hasRoom(): boolean {
    return this.#line.canRecall && this.#line.nextTicket - this.jobs[0].ticket < CLAIM_SLOTS;
  }

  /** False if the process turns out to take no more. Throws if the job is at fault. */
  assign(job: Job): boolean {
    // Ends that are sent to a dead process are lost.
    if (job.hasEnds) this.replies.drain();
    if (!this.life.takesJobs) return false;
    try {
      // A process that is starting may yet fail to, so it is only reserved for such a job.
      const isReserved = job.hasEnds && this.life.phase === 'starting';
      job.sendTo(this, isReserved ? UNSENT : this.#line.send(job));
    } catch (error) {
      if (codeOf(error) !== 'ERR_IPC_DISCONNECTED') throw error;
      this.#awaitExit();
      return false;
    }
    if (this.jobs.push(job) === 1) this.#onFirstJobChanged();
    return true;
  }

  /** Hands up to `limit` of the newest jobs back to the owner, if they have not begun. */
  giveBack(limit: number): number {
    const { jobs } = this;
    let kept = jobs.length;
    for (; kept > 0 && jobs.length - kept < limit; kept--) {
      const job = jobs[kept - 1];
      if (job.hasMovedEnds || job.stage !== 'sent' || !this.#recall(job)) break;
    }
    const recalled = jobs.splice(kept);
    if (recalled.length === 0) return 0;
    this.#owner!.takeBack(recalled);
    if (kept === 0) this.#onFirstJobChanged();
    return recalled.length;
  }

  /** Cancels `job` if it has not begun, and otherwise signals the process. */
  stop(job: Job, verdict: Verdict, signal: NodeJS.Signals): void {
    const reason = verdict.kind === 'late' || verdict.kind === 'timeout' ? 'timeout' : 'killed';
    if (this.#recall(job)) {
      const index = this.jobs.indexOf(job);
      this.jobs.splice(index, 1);
      job.fail(stopped(job, verdict));
      if (index === 0) this.#onFirstJobChanged();
      if (verdict.kind === 'late') this.retire(reason);
    } else {
      // After this nothing else can begin, so if the job is still unanswered, only it is hit.
      this.giveBack(Infinity);
      this.replies.drain();
      if (!job.isSettled) {
        job.condemn(verdict, signal);
        this.kill(reason, signal);
      }
    }
    this.#owner?.onNews(this);
  }

  /** Has the process exit once it has finished what it has begun. */
  retire(reason: ExitReason): void {
    if (!this.life.on('retire', reason)) return;
    this.giveBack(Infinity);
    this.#endIfDrained();
  }

  kill(reason: ExitReason, signal: NodeJS.Signals = 'SIGKILL'): void {
    if (signal === 'SIGKILL') this.#awaitExit(reason);
    else this.retire(reason);
    this.#child.kill(signal);
  }

  look(): void {
    this.replies.drain();
    if (this.life.phase !== 'serving') this.#child.look();
    if (now() >= this.#deadline.time) this.#expire();
    this.#owner?.onNews(this);
  }

  setReferenced(isReferenced: boolean): void {
    if (this.#owner === undefined) this.#keepAlive(isReferenced);
  }

  expectsReplies(): boolean {
    return this.jobs.length > 0 || this.life.phase === 'starting';
  }

  onRead(): void {
    this.#owner?.onNews(this);
  }

  onReply({ news, ticket, value }: Reply): void {
    const job = this.jobs.at(0);
    if (news > News.Started) this.#note(news, value, job);
    else if (job?.ticket !== ticket) discard(value);
    else if (news === News.Returned) this.#finish(job, false, value);
    else if (news === News.Threw) this.#finish(job, true, relocate(revive(value), job));
    else if (news === News.FailedToLoad) this.#finish(job, true, loadFailure(job, value));
    else this.#onStarted(job, value);
  }

  onReadError(error: unknown): void {
    const code = codeOf(error);
    if (code === 'ERR_IPC_DISCONNECTED') {
      this.replies.stop();
      this.#awaitExit();
    } else if (code === 'ERR_IPC_PROTOCOL' || this.jobs.length === 0) {
      this.#lastWords ??= { about: 'crash', error };
      this.replies.stop();
      this.kill('crashed');
      this.giveBack(Infinity);
    } else {
      // A result that cannot be read. The message may be stuck, so the process gets no more work.
      this.retire('crashed');
      if (this.jobs.length > 0) this.#finish(this.jobs[0], true, error);
    }
  }

  #recall({ ticket }: Job): boolean {
    return ticket === UNSENT || this.#line.recall(ticket);
  }

  #note(news: News, value: unknown, job: Job | undefined): void {
    if (news === News.Took) {
      const took = typeof value === 'number' && value > 0 ? value : 0;
      if (took > QUICK) this.slowCount++;
      if (job?.timing) job.timing.took = took;
    } else if (news === News.Ready) {
      this.life.on('ready');
      if (job?.ticket === UNSENT) this.giveBack(1);
      this.replies.listen();
    } else if (news === News.Lingering) {
      if (this.#owner === undefined) this.life.on('linger', 'finished');
    } else if (news === News.Oversized) {
      this.retire('maxWorkerMemory');
    } else {
      this.#lastWords = { about: news === News.InitFailed ? 'init' : 'crash', error: value };
      if (news !== News.Tainted) return;
      // It belongs to no task, so nobody would close the ends in it.
      discard(value);
      this.retire('uncaughtError');
    }
  }

  #onStarted(job: Job, claimed: unknown): void {
    // The child's word cannot put the deadline off.
    const time = typeof claimed === 'number' && claimed < now() ? claimed : now();
    if (job.timing) job.timing.startedAt = time;
    if (this.life.phase !== 'ending') this.#deadline.awaitResult(job, time);
  }

  #finish(job: Job, failed: boolean, value: unknown): void {
    if (job.stage === 'doomed') return discard(value);
    if (this.#owner === undefined && this.life.phase !== 'lingering') {
      job.holdAnswer(failed, value);
      this.replies.stop();
      return this.#awaitExit('finished');
    }
    this.finishedCount++;
    this.jobs.shift();
    job.settle(failed, value);
    this.#onFirstJobChanged();
  }

  #onFirstJobChanged(): void {
    const job = this.jobs.at(0);
    if (job) job.child = this.#child;
    this.#deadline.awaitStart(job);
    if (this.life.phase === 'ending') this.#deadline.awaitExit();
    // A one-off process that lingers keeps the program alive by its pipes.
    if (this.#owner) this.#keepAlive(job !== undefined);
    this.replies.listen();
    if (job === undefined) this.#endIfDrained();
  }

  #keepAlive(isReferenced: boolean): void {
    this.replies.setReferenced(isReferenced);
    if (this.#launch.hasPipes) this.#child.refPipes(isReferenced);
  }

  #endIfDrained(): void {
    if (this.life.phase !== 'draining' || this.jobs.length > 0) return;
    if (this.life.readyAt === undefined) return this.kill(this.life.reason);
    this.#line.endRequests();
    this.#awaitExit();
  }

  #awaitExit(reason?: ExitReason): void {
    if (!this.life.on('end', reason)) return;
    this.#deadline.awaitExit();
    this.#child.ref();
  }

  #expire(): void {
    const { awaited } = this.#deadline;
    this.#deadline.clear();
    if (awaited === 'exit' || this.jobs.length === 0) return this.kill('timeout');
    this.stop(this.jobs[0], { kind: awaited === 'start' ? 'late' : 'timeout' }, 'SIGKILL');
  }

  #onExit(exit: Exit): void {
    this.replies.drain();
    this.life.on('exit');
    this.replies.stop();
    this.giveBack(Infinity);
    const { pid } = this.#child;
    const { reason, readyAt } = this.life;
    const jobs = this.jobs.splice(0);
    const death: Death = {
      ...exit,
      pid,
      launch: this.#launch,
      lastWords: this.#lastWords,
      wasReady: readyAt !== undefined,
      hasWorked: this.finishedCount > 0 || (readyAt !== undefined && jobs.length > 0),
      wasKilled: this.#child.wasKilled,
      heapRanOut: this.#line.heapRanOut,
    };
    const hasCrashed = reason === 'crashed' || reason === 'uncaughtError';
    if (hasCrashed || jobs.some(({ stage }) => stage === 'sent')) this.#child.killRemains();
    const { exitCode, signal } = exit;
    const error = exit.startError ?? this.#lastWords?.error;
    this.#monitor.noteExit({ pid, exitCode, signal, reason, error });
    for (const job of jobs) {
      if (job.stage === 'answered') job.releaseAnswer();
      else job.fail(job.sentence ? stopped(job, job.sentence.verdict, death) : died(death, job));
    }
    this.#deadline.clear();
    this.#line.close();
    this.replies.close();
    processes.delete(this);
    this.#owner?.onExit(this, death);
  }
}
