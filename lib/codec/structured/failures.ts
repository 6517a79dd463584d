import { IpcError } from '../../errors';
import { Limit } from './format';

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const INDEX = /^(0|[1-9]\d*)$/;

/**
 * Thrown at a value that cannot be sent. It gathers its path on the way out, so that encoding
 * keeps none, and becomes an IpcError at the top, so that what a getter throws is never mistaken
 * for one.
 */
export class Refusal {
  path = '';

  constructor(
    private readonly culprit: string,
    private readonly advice = '',
    /** Whether it is refused even in a field of an error. */
    readonly isEssential = false,
  ) {}

  toError(): IpcError {
    const path = `value${this.path}`;
    const shown = path.length > 1000 ? `${path.slice(0, 200)} ... ${path.slice(-200)}` : path;
    const message = `Cannot send ${this.culprit}, found at ${shown}. ${this.advice}`;
    return new IpcError('ERR_IPC_ENCODE', message.trimEnd(), { path });
  }
}

/** Returns `thrown`, having put `step` before its path if it is a Refusal. */
export function atStep(thrown: unknown, step: string): unknown {
  if (thrown instanceof Refusal) thrown.path = step + thrown.path;
  return thrown;
}

export function keyStep(key: string): string {
  return IDENTIFIER.test(key) ? `.${key}` : `[${INDEX.test(key) ? key : JSON.stringify(key)}]`;
}

export function atKey(thrown: unknown, key: string): unknown {
  return atStep(thrown, keyStep(key));
}

export function overLimit(limit: number, what: string): IpcError {
  return new IpcError(
    'ERR_IPC_LIMIT',
    `The value is over the limit of ${limit} ${what}. Split it across several messages.`,
  );
}

export function tooManyObjects(): IpcError {
  return overLimit(Limit.Objects, 'objects in a message');
}

export function checkElementCount(count: number): void {
  if (count > Limit.Elements) throw overLimit(Limit.Elements, 'elements in an array');
}

export function checkPropertyCount(count: number): void {
  if (count > Limit.Properties) throw overLimit(Limit.Properties, 'properties on an object');
}

export function tooDeep(): IpcError {
  return new IpcError(
    'ERR_IPC_LIMIT',
    `The value is nested too deeply: the depth limit is ${Limit.Depth} levels, and the call ` +
      'stack must have room for a few hundred. Flatten it, for example a linked list into an array.',
  );
}

export function isStackOverflow(thrown: unknown): boolean {
  return thrown instanceof RangeError && thrown.message === 'Maximum call stack size exceeded';
}

export function malformed(problem: string, offset: number): IpcError {
  return new IpcError('ERR_IPC_DECODE', `The message is malformed at byte ${offset}: ${problem}.`, {
    offset,
  });
}
