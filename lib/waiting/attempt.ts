import { checkOptions, checkRange } from '../arguments';
import { IpcError } from '../errors';

/** Nothing yet. The addon will report the next news. */
export const EMPTY = Symbol('empty');
/** Nothing yet, and no report is coming: try again when others have had their turn. */
export const LATER = Symbol('later');
/** Nothing more will ever come. */
export const ENDED = Symbol('ended');

/** The result of one try at what is being waited for. */
export type Attempted<T> = T | typeof EMPTY | typeof LATER;

export interface SyncWaitOptions {
  /** Milliseconds until `ERR_IPC_TIMEOUT`. Default: no limit. */
  timeout?: number | undefined;
}

export interface WaitOptions extends SyncWaitOptions {
  /** Aborting rejects the wait with `signal.reason`. */
  signal?: AbortSignal | undefined;
}

export function timeoutOf(options: SyncWaitOptions | undefined): number {
  checkOptions(options);
  return options?.timeout === undefined
    ? Infinity
    : checkRange('timeout', options.timeout, 0, Infinity);
}

export function timedOut(timeout: number): IpcError {
  return new IpcError('ERR_IPC_TIMEOUT', `The wait ran out after ${timeout} ms.`);
}

/** Nothing reports that a descriptor has come free, so it is tried again after this many ms. */
export const SHORTAGE_DELAY = 50;

export function isLimit(error: unknown): boolean {
  return error instanceof IpcError && error.code === 'ERR_IPC_LIMIT';
}
