// Functions and signals cannot travel. The caller keeps them, and the callee gets stand-ins.

import { STAND_INS } from '../process/stand-ins';
import { Limit, type Loan, malformed } from './protocol';

type Fields = Record<string | number, unknown>;

/** What a loan stands for. `holder` is the object that it was a property of. */
export interface Lent {
  item: unknown;
  holder: object | undefined;
}

/** True for one from another realm too. */
function isPlain(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype);
}

function loanTypeOf(value: unknown): Loan['type'] | undefined {
  if (typeof value === 'function') return 'function';
  if (typeof value !== 'object' || value === null) return undefined;
  if ((value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag] !== 'AbortSignal') return;
  return (value as AbortSignal).aborted ? 'aborted' : 'signal';
}

function placeholderOf(type: Loan['type'], item: unknown): unknown {
  if (type !== 'aborted') return undefined;
  const { reason } = item as AbortSignal;
  try {
    const sendable = STAND_INS[1](reason);
    return typeof sendable === 'symbol' ? undefined : sendable;
  } catch {
    // The callee's signal gets the default reason.
    return undefined;
  }
}

/** Takes the functions and signals out of `args`. Objects that hold some are copied, not changed. */
export function lend(args: unknown[]): { loans: Loan[]; lent: Lent[] } | undefined {
  let found: { loans: Loan[]; lent: Lent[] } | undefined;
  for (let position = 0; position < args.length; position++) {
    const item = args[position];
    const type = loanTypeOf(item);
    if (type !== undefined) {
      (found ??= { loans: [], lent: [] }).loans.push({ type, position, key: undefined });
      found.lent.push({ item, holder: undefined });
      args[position] = placeholderOf(type, item);
    } else if (isPlain(item)) {
      for (const key in item) {
        const member = item[key];
        const type = loanTypeOf(member);
        if (type === undefined || !Object.hasOwn(item, key)) continue;
        (found ??= { loans: [], lent: [] }).loans.push({ type, position, key });
        found.lent.push({ item: member, holder: item });
        if (args[position] === item) args[position] = { ...item };
        (args[position] as Fields)[key] = placeholderOf(type, member);
      }
    }
  }
  return found;
}

/** Puts stand-ins into `args`. Gives the controllers of the signals, by the number of their loan. */
export function borrow(
  args: unknown[],
  loans: unknown,
  makeCallback: (number: number) => unknown,
): AbortController[] {
  if (!Array.isArray(loans) || loans.length > Limit.Loans) throw malformed('no list of callbacks');
  const controllers: AbortController[] = [];
  for (let number = 0; number < loans.length; number++) {
    const { type, position, key } = Object(loans[number]) as Partial<Loan>;
    const isArgument = Number.isInteger(position) && Object.hasOwn(args, position!);
    const holder = (isArgument && (key === undefined ? args : args[position!])) as Fields;
    // Only an own property may be set, or `__proto__` would reach a setter.
    const isProperty = typeof key === 'string' && isPlain(holder) && Object.hasOwn(holder, key);
    if (key === undefined ? !isArgument : !isProperty) throw malformed('a callback with no place');
    const place = key ?? position!;
    if (type === 'function') {
      holder[place] = makeCallback(number);
    } else {
      const controller = (controllers[number] = new AbortController());
      if (type === 'aborted') controller.abort(holder[place]);
      holder[place] = controller.signal;
    }
  }
  return controllers;
}
