// The messages that are published on node:diagnostics_channel.

/** Why a process ended. */
export type ExitReason =
  | 'finished'
  | 'crashed'
  | 'killed'
  | 'timeout'
  | 'shutdown'
  | 'idleTimeout'
  | 'maxTasksPerWorker'
  | 'maxWorkerMemory'
  | 'uncaughtError';

/** The message of the channel `ipc-channel:worker:start`. */
export interface WorkerStart {
  /** The `Pool`, or undefined for `spawn`. */
  pool: object | undefined;
  /** Undefined if there was no process. */
  pid: number | undefined;
}

/** The message of the channel `ipc-channel:worker:exit`. */
export interface WorkerExit extends WorkerStart {
  exitCode: number | null;
  signal: string | null;
  reason: ExitReason;
  /** The uncaught exception or other error that it ended with, if that is known. */
  error: unknown;
}

/** The message of the channel `ipc-channel:task:end`. */
export interface TaskEnd extends WorkerStart {
  /** That of the function or the export. */
  name: string;
  /** Milliseconds from the submission until the function was called, or the task failed. */
  waitTime: number;
  /** Milliseconds for which the function ran. */
  runTime: number;
  failed: boolean;
  error: unknown;
}
