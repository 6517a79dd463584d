// What the two sides of a connection tell each other. Either may make requests, and numbers its own.
// Messages are flat objects, which the codec handles in half the time of an array.

import { IpcError } from '../errors';
import { renamePath } from '../process/errors';

export const enum Kind {
  /** Calls the API's method `name`. */
  Method,
  /** Calls loan number `name` of the receiver's request `of`. */
  Callback,
  /** Calls `next`, `return` or `throw` on the stream that the sender's request `of` gave. */
  Step,
  // Answers.
  Returned,
  Threw,
  /** The result is a stream, so the request stays open. */
  Streaming,
  // News of an open request, from the side that made it.
  /** It has been given up. */
  Cancel,
  /** Its stream is over. */
  Release,
  /** The signal that is its loan number `name` has aborted. */
  Abort,
}

export type RequestKind = Kind.Method | Kind.Callback | Kind.Step;

/** Where a function or a signal was among the arguments. An aborted signal leaves its reason there. */
export interface Loan {
  type: 'function' | 'signal' | 'aborted';
  position: number;
  key: string | undefined;
}

/** Nothing but `id` has been checked. A request has `count`, `a`, `b` and `c`, or `args` and `loans`. */
export type Message = { id: number } & {
  [
    field in 'kind' | 'of' | 'name' | 'count' | 'a' | 'b' | 'c' | 'args' | 'loans' | 'value'
  ]?: unknown;
};

export const enum Limit {
  Arguments = 10_000,
  Loans = 1000,
  PendingCalls = 1_000_000,
  /** Also the most calls to callbacks that may wait for their results. */
  RunningCalls = 131_072,
  /** A blocking call that is nested this deep serves only its own callbacks. */
  ServingDepth = 100,
  /** Node's default stack holds about three times as many. */
  BlockingDepth = 200,
}

export function requestOf(
  kind: RequestKind,
  id: number,
  of: number,
  name: string | number,
  args: unknown[],
  loans: Loan[] | undefined,
): Message {
  const count = args.length;
  if (loans !== undefined || count > 3) return { kind, id, of, name, args, loans };
  return { kind, id, of, name, count, a: args[0], b: args[1], c: args[2] };
}

export function argumentsOf({ count, a, b, c, args }: Message): unknown[] {
  if (count === 0) return [];
  if (count === 1) return [a];
  if (count === 2) return [a, b];
  if (count === 3) return [a, b, c];
  if (Array.isArray(args) && args.length <= Limit.Arguments) return args;
  throw malformed('a call without a valid list of arguments');
}

// `args` comes before `a`, with which it begins.
const FIELD_NAMES = { args: 'args', a: 'args[0]', b: 'args[1]', c: 'args[2]', value: 'result' };

/** Has a failure to encode a message point into the user's value. */
export function relocate(error: unknown): unknown {
  for (const [field, name] of Object.entries(FIELD_NAMES))
    renamePath(error, `value.${field}`, name);
  return error;
}

export function malformed(what: string): IpcError {
  return new IpcError('ERR_IPC_PROTOCOL', `The other side of the RPC connection sent ${what}.`);
}

export function overLimit(limit: number, what: string): IpcError {
  return new IpcError('ERR_IPC_LIMIT', `This is over the limit of ${limit} ${what}.`);
}

export function released(what: 'callback' | 'stream'): IpcError {
  return new IpcError('ERR_IPC_CLOSED', `This ${what} was released, as its call is over.`);
}

export function disconnected(): IpcError {
  return new IpcError('ERR_IPC_DISCONNECTED', 'The other side of the RPC connection is gone.');
}

export function ignore(): void {}
