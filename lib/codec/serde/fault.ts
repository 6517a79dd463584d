import { IpcError } from '../../errors';
import type { IpcErrorCode } from '../../errors';
import { MAX_MESSAGE_BYTES } from '../message-writer';

/**
 * A failure on its way up, collecting its path, so that success pays nothing for paths. It is no
 * Error, because a stream meets one at the end of every chunk and stack traces are slow.
 */
export class Fault {
  /** Innermost first. */
  steps: string[] = [];

  constructor(
    readonly code: IpcErrorCode,
    readonly reason: string,
    readonly offset?: number,
    readonly cause?: unknown,
  ) {}
}

/** The input stops short of `needed`, an offset. More input may mend that. */
export class Truncation extends Fault {
  constructor(
    offset: number,
    readonly needed: number,
    end: number,
  ) {
    const reason = `the input ends too soon (bytes needed: ${needed - offset}, left: ${end - offset})`;
    super('ERR_IPC_DECODE', reason, offset);
  }

  /** The same place, for when more input would only exceed `limit`. */
  over(limit: number): Fault {
    const fault = tooLarge(limit, this.offset);
    fault.steps = this.steps;
    return fault;
  }
}

export function invalid(reason: string, offset: number): Fault {
  return new Fault('ERR_IPC_DECODE', reason, offset);
}

export function unfit(expected: string, value: unknown): Fault {
  return new Fault('ERR_IPC_ENCODE', `expected ${expected}, got ${show(value)}`);
}

export function tooLarge(limit: number, offset?: number): Fault {
  const remedy = limit < MAX_MESSAGE_BYTES ? 'Raise the limit option' : 'Split it';
  const reason = `the value is over the size limit of ${limit} bytes. ${remedy}`;
  return new Fault('ERR_IPC_LIMIT', reason, offset);
}

export function tooDeep(maxDepth: number, offset?: number): Fault {
  const reason = `the value is over the depth limit of ${maxDepth}. Raise the maxDepth option`;
  return new Fault('ERR_IPC_LIMIT', reason, offset);
}

export function tooManyItems(maxItems: number, offset?: number): Fault {
  const reason = `the value is over the limit of ${maxItems} items. Raise the maxItems option`;
  return new Fault('ERR_IPC_LIMIT', reason, offset);
}

/** Notes that `error` arose inside `step`, such as `.name` or `[3]`, and returns it. */
export function within(error: unknown, step: string): unknown {
  if (error instanceof Fault) error.steps.push(step);
  return error;
}

/** Runs `action`, and turns an IpcError from any copy of the package into a Fault. */
export function placed<T>(action: () => T, offset?: number): T {
  try {
    return action();
  } catch (thrown) {
    const error = thrown as IpcError | undefined;
    if (error?.name !== 'IpcError') throw thrown;
    throw new Fault(error.code, error.message.replace(/\.$/, ''), offset, error);
  }
}

export function missingProperty(): Fault {
  return new Fault(
    'ERR_IPC_ENCODE',
    'it is missing. Give null for None, or undefined for Some(())',
  );
}

export function fieldStep(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

/** `origin` is added to the offset, for input that is a window on a stream. */
export function toError(fault: Fault, action: 'encode' | 'decode', origin = 0): IpcError {
  const path = `value${[...fault.steps].reverse().join('')}`;
  const offset = fault.offset === undefined ? undefined : fault.offset + origin;
  const shortPath = path.length > 200 ? `${path.slice(0, 100)}…${path.slice(-100)}` : path;
  const place = offset === undefined ? shortPath : `${shortPath} at byte ${offset}`;
  return new IpcError(fault.code, `Cannot ${action} ${place}: ${fault.reason}.`, {
    path,
    ...(offset !== undefined && { offset }),
    ...(fault.cause !== undefined && { cause: fault.cause }),
  });
}

function show(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
    case 'bigint':
      return BigInt.asIntN(256, value) === value ? `${value}n` : 'a huge bigint';
    case 'function':
      return 'a function';
    case 'object':
      if (Array.isArray(value)) return `an array of length ${value.length}`;
      if (ArrayBuffer.isView(value) && 'length' in value) {
        return `a typed array (${value.constructor.name}) of length ${value.length}`;
      }
      return value === null ? 'null' : `an object (${value.constructor?.name ?? 'no class'})`;
    default:
      return String(value);
  }
}
