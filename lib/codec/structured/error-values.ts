import { Tag } from './format';
import type { Input } from './input';
import type { Output } from './output';

/** An error's kind is its index here. */
const CLASSES = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  AggregateError,
];
const DOM_EXCEPTION = CLASSES.length;

/** Sent even if they are not enumerable. */
const STANDARD_KEYS = ['stack', 'message', 'name', 'code', 'cause', 'errors'];

function classOf(error: Error): number {
  // By name, to know the classes of other realms. The built-in class is the last before Error.
  let kind = 0;
  for (let link = Object.getPrototypeOf(error); link; link = Object.getPrototypeOf(link)) {
    const name = Object.hasOwn(link, 'constructor') ? link.constructor?.name : undefined;
    if (name === 'DOMException' && link[Symbol.toStringTag] === name) return DOM_EXCEPTION;
    const index = CLASSES.findIndex((errorClass) => errorClass.name === name);
    if (index > 0 && Object.hasOwn(link, 'name')) kind = index;
  }
  return kind;
}

/** Writes the tag, and what `readBareError` needs. */
export function writeBareError(output: Output, error: Error): void {
  const kind = classOf(error);
  output.byte(Tag.Error);
  output.byte(kind);
  if (kind === DOM_EXCEPTION) {
    output.string(String(error.message));
    output.string(String(error.name));
  }
}

/** The properties that are sent after the bare error. */
export function keysOfError(error: Error): [hidden: string[], enumerable: string[]] {
  const kind = classOf(error);
  const isSent = (key: string): boolean => {
    if (Object.hasOwn(error, key)) return true;
    // A subclass may keep its name or code on its prototype, which stays behind.
    return kind !== DOM_EXCEPTION && inheritsOther(error, key, CLASSES[kind].prototype);
  };
  const enumerable = Object.keys(error);
  return [STANDARD_KEYS.filter((key) => !enumerable.includes(key) && isSent(key)), enumerable];
}

function inheritsOther(error: Error, key: string, builtIn: Error): boolean {
  try {
    const value: unknown = Reflect.get(error, key);
    return key in error && typeof value !== 'function' && value !== Reflect.get(builtIn, key);
  } catch {
    return false;
  }
}

/** An error of the right class that has no properties yet. */
export function readBareError(input: Input): Error {
  const kind = input.byte();
  if (kind > DOM_EXCEPTION) input.fail('an error is of no known class');
  return bareError(kind, kind === DOM_EXCEPTION ? [input.string(), input.string()] : []);
}

/** What `readBareError` would give for `error`. */
export function bareErrorLike(error: Error): Error {
  const kind = classOf(error);
  return bareError(kind, kind === DOM_EXCEPTION ? [error.message, error.name] : []);
}

function bareError(kind: number, [message, name]: string[]): Error {
  // The sender's stack replaces this one, and capturing it is most of an error's cost.
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    const error: Error =
      kind === DOM_EXCEPTION
        ? new DOMException(message, name)
        : Reflect.construct(CLASSES[kind], CLASSES[kind] === AggregateError ? [[]] : []);
    Reflect.deleteProperty(error, 'errors');
    Reflect.deleteProperty(error, 'stack');
    return error;
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}
