import { bareErrorLike, keysOfError } from '../codec/structured/error-values';
import { Kind, kindOf } from '../codec/structured/kinds';
import { IpcError } from '../errors';
import { isAttached } from './attachments';
import { messageOf } from './errors';

const MAX_DEPTH = 32;
const LEFT_OUT = Symbol('left out');

/** A copy of `value` without what a channel refuses. */
function prune(value: unknown, depth: number, copies: Map<object, object>): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return LEFT_OUT;
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const kind = kindOf(value);
  if (kind === Kind.Attachment) return isAttached(value) && !value.closed ? value : LEFT_OUT;
  if (depth < 0 || kind === Kind.Unsendable) return LEFT_OUT;
  if (kind > Kind.Error) return structuredClone(value);

  const pruneMember = (read: () => unknown): unknown => {
    try {
      return prune(read(), depth - 1, copies);
    } catch {
      // A getter threw, or the member cannot be cloned.
      return LEFT_OUT;
    }
  };
  if (kind === Kind.Map || kind === Kind.Set) {
    const copy = kind === Kind.Map ? new Map() : new Set();
    copies.set(value, copy);
    for (const entry of (value as Map<unknown, unknown>).entries()) {
      const [key, member] = entry.map((item) => pruneMember(() => item));
      if (key === LEFT_OUT || member === LEFT_OUT) continue;
      if (copy instanceof Map) copy.set(key, member);
      else copy.add(member);
    }
    return copy;
  }
  const isError = kind === Kind.Error;
  const copy = isError ? bareErrorLike(value as Error) : kind === Kind.Array ? [] : {};
  copies.set(value, copy);
  const [hidden, own] = isError ? keysOfError(value as Error) : [[], Object.keys(value)];
  for (const key of [...hidden, ...own]) {
    const member = pruneMember(() => Reflect.get(value, key));
    if (member === LEFT_OUT) continue;
    const field = { value: member, enumerable: !(hidden as string[]).includes(key) };
    Object.defineProperty(copy, key, { ...field, writable: true, configurable: true });
  }
  return copy;
}

/** Whether a function or symbol lies inside a field, all of which a channel would leave out. */
function wouldLoseField(thrown: unknown): boolean {
  // Iteration reaches what is added meanwhile.
  const seen = new Set([thrown]);
  for (const value of seen) {
    if (typeof value !== 'object' || value === null) continue;
    const kind = kindOf(value);
    if (kind > Kind.Error) continue;
    for (const { value: member } of Object.values(Object.getOwnPropertyDescriptors(value))) {
      if (typeof member === 'object') seen.add(member);
      const isUnsendable = typeof member === 'function' || typeof member === 'symbol';
      if (isUnsendable && kind !== Kind.Error) return true;
    }
  }
  return false;
}

/** Ever plainer stand-ins for a thrown value. The last can always be sent. */
export const STAND_INS: ((thrown: unknown) => unknown)[] = [
  (thrown) => (wouldLoseField(thrown) ? prune(thrown, MAX_DEPTH, new Map()) : thrown),
  (thrown) => prune(thrown, MAX_DEPTH, new Map()),
  (thrown) => prune(thrown, 0, new Map()),
  (thrown) => new Error(messageOf(thrown)),
];

/** What the other side threw. Classes do not travel, but this package's own can be given back. */
export function revive(thrown: unknown): unknown {
  const isOurs = thrown instanceof Error && thrown.name === 'IpcError';
  return isOurs ? Object.setPrototypeOf(thrown, IpcError.prototype) : thrown;
}
