import { AsyncResource } from 'node:async_hooks';
import { type Channel, channel } from 'node:diagnostics_channel';
import { now } from '../../clock';
import type { TaskEnd, WorkerExit, WorkerStart } from '../events';

const workerStarts = channel('ipc-channel:worker:start');
const workerExits = channel('ipc-channel:worker:exit');
const taskEnds = channel('ipc-channel:task:end');

const resolved = Promise.resolve();

/** The async context in which it was made. */
class Context extends AsyncResource {
  constructor() {
    super('ipc-channel');
  }

  /** Tools that look for open handles ask this. */
  hasRef(): boolean {
    return false;
  }

  // In a job of its own, so that a subscriber never finds a pool in the middle of a change.
  publish(to: Channel, message: object): void {
    void resolved.then(() => this.runInAsyncScope(() => to.publish(message)));
  }
}

/** The times of a job that somebody watches. */
export class Timing extends Context {
  readonly submittedAt = now();
  startedAt: number | undefined;
  /** As the child measured it, which a busy parent cannot. */
  took: number | undefined;
}

/** Counts and publishes what happens in one pool, or one `spawn`. */
export class Monitor {
  completed = 0;
  failed = 0;
  workerExits = 0;
  /** A worker belongs here, and not to whichever request happened to need it. */
  readonly context = new Context();
  readonly #pool: object | undefined;

  constructor(pool: object | undefined) {
    this.#pool = pool;
  }

  startTiming(): Timing | undefined {
    return taskEnds.hasSubscribers ? new Timing() : undefined;
  }

  noteStart(pid: number | undefined): void {
    if (!workerStarts.hasSubscribers) return;
    this.context.publish(workerStarts, { pool: this.#pool, pid } satisfies WorkerStart);
  }

  noteExit(exit: Omit<WorkerExit, 'pool'>): void {
    this.workerExits++;
    if (!workerExits.hasSubscribers) return;
    this.context.publish(workerExits, { pool: this.#pool, ...exit } satisfies WorkerExit);
  }

  count(failed: boolean): void {
    if (failed) this.failed++;
    else this.completed++;
  }

  noteEnd(timing: Timing, end: Omit<TaskEnd, 'pool' | 'waitTime' | 'runTime'>): void {
    const time = now();
    const { submittedAt, startedAt = time, took = time - startedAt } = timing;
    const times = { waitTime: Math.max(startedAt - submittedAt, 0), runTime: took };
    timing.publish(taskEnds, { pool: this.#pool, ...end, ...times } satisfies TaskEnd);
  }
}
