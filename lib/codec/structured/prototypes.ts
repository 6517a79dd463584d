import { isForeignAttachment } from '../attachment';

const NATIVE_SOURCE = /\{\s*\[native code\]\s*\}\s*$/;

const verdicts = new WeakMap<object, boolean>();

/**
 * Whether objects with this prototype keep their state in properties, as instances of a user's
 * class do. Those of a built-in or host class keep it where copying properties would lose it.
 */
export function isOrdinaryPrototype(prototype: object): boolean {
  let verdict = verdicts.get(prototype);
  if (verdict === undefined) {
    const parent: object | null = Object.getPrototypeOf(prototype);
    // The end of a chain is the Object.prototype of some realm, or a bare object.
    verdict = parent === null || (!isBuiltIn(prototype) && isOrdinaryPrototype(parent));
    verdicts.set(prototype, verdict);
  }
  return verdict;
}

function isBuiltIn(prototype: object): boolean {
  // Its class is native, but its properties are all there is to it.
  if (prototype === Object.getPrototypeOf(process.env)) return false;
  if (isForeignAttachment(prototype)) return true;
  // ECMAScript and Web IDL tag their classes this way. Users write a getter or an assignment.
  if (Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.writable === false) {
    return true;
  }
  const constructor: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return (
    typeof constructor === 'function' &&
    constructor.prototype === prototype &&
    NATIVE_SOURCE.test(Function.prototype.toString.call(constructor))
  );
}

export function classNameOf(value: object): string {
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return tag === 'Object' ? value.constructor?.name || 'host object' : tag;
}
