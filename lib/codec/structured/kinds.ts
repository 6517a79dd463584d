// Tells what an object is. Built-in classes are known by their internal slots, which no realm,
// prototype or tag can fake. An object is read as plain data only if nothing hints at hidden state.

import { types } from 'node:util';
import { Attachment, isForeignAttachment } from '../attachment';

export const enum Kind {
  Plain,
  Array,
  Map,
  Set,
  /** The last of the kinds that hold other values. */
  Error,
  Date,
  RegExp,
  Boxed,
  View,
  ArrayBuffer,
  Attachment,
  /** Copying its properties would lose its state. */
  Unsendable,
}

const NATIVE_SOURCE = /\{\s*\[native code\]\s*\}\s*$/;

/** What the instances of a prototype are, unless their slots say otherwise. */
const enum Family {
  Plain,
  /** Named as Web IDL names its classes. Plain data only if it has properties to show. */
  Tagged,
  Error,
  Attachment,
  BuiltIn,
}

const families = new WeakMap<object, Family>();
/** Whether the prototype's instances hide state when they have no properties. */
const hidesState = new WeakMap<object, boolean>();

/** A quick test for the usual case. If it passes and `object` has keys, its kind is `Plain`. */
export function isPlainPrototype(prototype: object | null): boolean {
  return (
    prototype === Object.prototype ||
    (prototype !== null && families.get(prototype) === Family.Plain)
  );
}

export function kindOf(value: object): Kind {
  if (Array.isArray(value)) return Kind.Array;
  if (ArrayBuffer.isView(value)) return Kind.View;
  const prototype: object | null = Object.getPrototypeOf(value);
  const kind = kindBySlots(value);
  if (kind !== Kind.Plain || prototype === null || prototype === Object.prototype) return kind;
  const family = familyOf(prototype);
  if (family === Family.Error) return Kind.Error;
  if (family === Family.Attachment) return types.isProxy(value) ? Kind.Unsendable : Kind.Attachment;
  if (family === Family.BuiltIn) return Kind.Unsendable;
  if (Object.keys(value).length > 0) return Kind.Plain;
  return family === Family.Tagged || isHostObject(value, prototype) ? Kind.Unsendable : Kind.Plain;
}

function kindBySlots(value: object): Kind {
  if (types.isDate(value)) return Kind.Date;
  if (types.isMap(value)) return Kind.Map;
  if (types.isSet(value)) return Kind.Set;
  if (types.isNativeError(value)) return Kind.Error;
  if (types.isRegExp(value)) return Kind.RegExp;
  if (types.isAnyArrayBuffer(value)) return Kind.ArrayBuffer;
  if (types.isBoxedPrimitive(value)) return Kind.Boxed;
  const isOpaque =
    types.isPromise(value) ||
    types.isWeakMap(value) ||
    types.isWeakSet(value) ||
    // Deno lacks it.
    types.isExternal?.(value);
  return isOpaque ? Kind.Unsendable : Kind.Plain;
}

function familyOf(prototype: object): Family {
  let family = families.get(prototype);
  if (family === undefined) families.set(prototype, (family = findFamily(prototype)));
  return family;
}

function findFamily(prototype: object): Family {
  if (prototype === Attachment.prototype) return Family.Attachment;
  const parent: object | null = Object.getPrototypeOf(prototype);
  // The end of a chain is the Object.prototype of some realm, or a bare object.
  if (parent === null) return Family.Plain;
  const inherited = familyOf(parent);
  if (inherited !== Family.Plain && inherited !== Family.Tagged) return inherited;
  if (isForeignAttachment(prototype)) return Family.BuiltIn;

  // Read and not described, because hardened hosts turn these into accessors.
  const constructor = ownValue(prototype, 'constructor');
  if (isNative(constructor) && constructor.prototype === prototype) {
    // The class of process.env is native, but its properties are all there is to it.
    if (prototype === Object.getPrototypeOf(process.env)) return Family.Plain;
    return constructor.name === 'Error' ? Family.Error : Family.BuiltIn;
  }
  const tag = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag);
  if (tag === undefined) return inherited;
  // Iterators have no class.
  if (constructor === undefined && isNative(ownValue(prototype, 'next'))) return Family.BuiltIn;
  if (typeof tag.value !== 'string' || tag.writable) return inherited;
  // As with an EventEmitter, its listeners are no part of a subclass's data.
  if (tag.value === 'EventTarget') return Family.Tagged;
  return Reflect.get(globalThis, tag.value)?.prototype === prototype
    ? Family.BuiltIn
    : Family.Tagged;
}

function ownValue(prototype: object, key: string): unknown {
  try {
    return Object.hasOwn(prototype, key) ? Reflect.get(prototype, key) : undefined;
  } catch {
    // A getter that works only on instances.
    return undefined;
  }
}

export function isNative(value: unknown): value is () => unknown {
  return typeof value === 'function' && NATIVE_SOURCE.test(Function.prototype.toString.call(value));
}

/** Node writes some classes in JavaScript, with no tag. Only its own cloning knows them. */
function isHostObject(keyless: object, prototype: object): boolean {
  if (types.isProxy(keyless) || typeof structuredClone !== 'function') return false;
  if (prototype === Object.getPrototypeOf(process.env)) return false;
  let verdict = hidesState.get(prototype);
  if (verdict === undefined) {
    try {
      const copy = structuredClone(keyless);
      verdict = Object.getPrototypeOf(Object.getPrototypeOf(copy)) !== null;
    } catch {
      verdict = !types.isArgumentsObject(keyless);
    }
    hidesState.set(prototype, verdict);
  }
  return verdict;
}

export function classNameOf(value: object): string {
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return tag === 'Object' ? value.constructor?.name || 'host object' : tag;
}
