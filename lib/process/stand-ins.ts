import { isAttached } from './attachments';
import { messageOf } from './errors';

const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
const ERROR_KEYS = ['name', 'message', 'stack', 'code', 'cause', 'errors'];
const MAX_DEPTH = 32;
const LEFT_OUT = Symbol('left out');

function emptyLike(value: object): object | undefined {
  if (Array.isArray(value)) return [];
  if (value instanceof AggregateError) return new AggregateError([]);
  if (value instanceof Error) return new (ERROR_CLASSES.find((c) => value instanceof c) ?? Error)();
  return Object.prototype.toString.call(value) === '[object Object]' ? {} : undefined;
}

/** A copy of `value` without what a channel refuses. */
function prune(value: unknown, depth: number, copies: Map<object, object>): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return LEFT_OUT;
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value;
  if (isAttached(value)) return value.closed ? LEFT_OUT : value;
  if (copies.has(value)) return copies.get(value);
  if (depth < 0) return LEFT_OUT;
  const copy = emptyLike(value);
  if (copy === undefined) return structuredClone(value);
  copies.set(value, copy);
  const own = Object.keys(value);
  for (const key of value instanceof Error ? new Set([...ERROR_KEYS, ...own]) : own) {
    try {
      const member = key in value ? prune(Reflect.get(value, key), depth - 1, copies) : LEFT_OUT;
      if (member === LEFT_OUT) continue;
      const field = { value: member, enumerable: own.includes(key) };
      Object.defineProperty(copy, key, { ...field, writable: true, configurable: true });
    } catch {
      // A getter threw, or the member cannot be cloned.
    }
  }
  return copy;
}

/** Whether a function or symbol lies inside a field, all of which a channel would leave out. */
function wouldLoseField(thrown: unknown): boolean {
  // Iteration reaches what is added meanwhile.
  const seen = new Set([thrown]);
  for (const value of seen) {
    if (typeof value !== 'object' || value === null || isAttached(value)) continue;
    if (emptyLike(value) === undefined) continue;
    for (const { value: member } of Object.values(Object.getOwnPropertyDescriptors(value))) {
      if (typeof member === 'object') seen.add(member);
      const isUnsendable = typeof member === 'function' || typeof member === 'symbol';
      if (isUnsendable && !(value instanceof Error)) return true;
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
