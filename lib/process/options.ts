import type { StdioOptions } from 'node:child_process';
import { checkOptions, checkRange, checkSignal, wrongType } from '../arguments';
import type { Work } from './work';

export interface JobOptions {
  /** Milliseconds of running time, after which the process is killed. Default: no limit. */
  timeout?: number | undefined;
  /** Aborting cancels or kills the work, which then fails with `signal.reason`. */
  signal?: AbortSignal | undefined;
}

export interface SpawnOptions extends JobOptions {
  /** The whole environment. Default: the parent's. */
  env?: NodeJS.ProcessEnv | undefined;
  /** The working directory. Default: the parent's. */
  cwd?: string | URL | undefined;
  /** The user to run as, who must be able to read this package and the work's module. */
  uid?: number | undefined;
  /** The group to run as. */
  gid?: number | undefined;
  /** As in `child_process`. Default: 'inherit'. */
  stdio?: StdioOptions | undefined;
  /** Default: the parent's, without those that would break the child or rerun the parent. */
  execArgv?: readonly string[] | undefined;
  /** The runtime to start. Default: the parent's. */
  execPath?: string | undefined;
  /** The child's `process.argv.slice(2)`. Default: the parent's. */
  argv?: readonly string[] | undefined;
  /** Runs once in each new process, first. */
  init?: Work<[], unknown> | undefined;
  /** A timeout, kill, abort or crash also ends the programs that the work started. */
  killGroup?: boolean | undefined;
  /**
   * Keeps the process in the parent's group and terminal: it can prompt on `/dev/tty`, and Ctrl-C
   * ends it whatever the parent does. It cannot be combined with `killGroup`.
   */
  foreground?: boolean | undefined;
}

/** `timeout` is the default for each task. Aborting `signal` kills the pool. */
export interface PoolOptions extends SpawnOptions {
  /** The most workers. Default: the CPUs that this process may use, within its cgroup's quota. */
  size?: number | undefined;
  /** Workers above this number start when there is work for them. Default: `size`. */
  minSize?: number | undefined;
  /** Workers above `minSize` leave after this many ms without work. Default: 10,000. */
  idleTimeout?: number | undefined;
  /** More waiting tasks are refused with `ERR_SPAWN_QUEUE_FULL`. Default: no limit. */
  maxQueue?: number | undefined;
  /** A worker is replaced after this many tasks. Default: no limit. */
  maxTasksPerWorker?: number | undefined;
  /** A worker with more bytes of RSS than this after a task is replaced. Default: no limit. */
  maxWorkerMemory?: number | undefined;
}

/** @internal Checks the options that every wait and job takes, and gives the timeout. */
export function timeoutOf(options: JobOptions | undefined, fallback = Infinity): number {
  if (options === undefined) return fallback;
  checkOptions(options);
  checkSignal(options.signal);
  const { timeout } = options;
  return timeout === undefined ? fallback : checkRange('timeout', timeout, 0, Infinity);
}

/** @internal */
export function argumentsOf(args: unknown = []): readonly unknown[] {
  if (Array.isArray(args)) return args;
  throw wrongType('args', 'an array', args);
}
