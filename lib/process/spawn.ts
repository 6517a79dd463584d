import { JoinHandle } from './join-handle';
import { argumentsOf, type SpawnOptions, timeoutOf } from './options';
import { Copier } from './parent/copier';
import { Job } from './parent/job';
import { checkNesting, planLaunch } from './parent/launch';
import { Monitor } from './parent/monitor';
import { Runner } from './parent/runner';
import type { Work } from './work';

/**
 * Runs `work(...args)` in a new process, which ends with it. If this returns, the arguments have
 * been copied and the ends among them have moved. If it throws, as with `ERR_IPC_ENCODE`, nothing has.
 *
 * @example
 * const sum = await spawn((a, b) => a + b, [1, 2], { timeout: 1000 }).join();
 */
export function spawn<A extends unknown[], R>(
  work: Work<A, R>,
  args: readonly [...A],
  options?: SpawnOptions,
): JoinHandle<Awaited<R>>;
/** Runs `work()` in a new process, which ends with it. */
export function spawn<R>(
  work: Work<[], R>,
  args?: undefined,
  options?: SpawnOptions,
): JoinHandle<Awaited<R>>;
export function spawn(work: unknown, args?: unknown, options?: SpawnOptions): JoinHandle<unknown> {
  const monitor = new Monitor(undefined);
  const job = new Job(work, timeoutOf(options), monitor);
  job.args = [...argumentsOf(args)];
  const launch = planLaunch(options);
  checkNesting(job.work, launch.init?.work);
  if (!options?.signal?.aborted) {
    Runner.once(launch, monitor, job);
  } else {
    // The ends move as they would for an abort a moment later, and close with the job.
    const copier = new Copier();
    try {
      copier.copyInto(job, job.args);
    } finally {
      copier.close();
    }
  }
  job.follow(options?.signal);
  return JoinHandle.around(job);
}
