// Reads built-in objects through their internal slots, so that no subclass, own property or
// replaced prototype can change what is sent.

import { types } from 'node:util';
import { Attachment, describeForeign, isForeignAttachment, ONE_COPY_ADVICE } from '../attachment';
import { Refusal } from './failures';
import { classNameOf } from './kinds';

export function patternOf(regExp: object): { source: string; flags: string } {
  return new RegExp(regExp as RegExp);
}

export function unbox(box: object): unknown {
  if (types.isNumberObject(box)) return Number.prototype.valueOf.call(box);
  if (types.isStringObject(box)) return String.prototype.valueOf.call(box);
  if (types.isBooleanObject(box)) return Boolean.prototype.valueOf.call(box);
  if (types.isSymbolObject(box)) return Symbol.prototype.valueOf.call(box);
  return BigInt.prototype.valueOf.call(box);
}

/** A Set's values, or a Map's keys and values by turns. A copy, as a getter may change either. */
export function itemsOf(collection: object, isMap: boolean): unknown[] {
  if (!isMap) return [...Set.prototype.values.call(collection)];
  const items: unknown[] = [];
  Map.prototype.forEach.call(collection, (value, key) => items.push(key, value));
  return items;
}

export function refusalOf(value: object): Refusal {
  if (value instanceof Attachment) {
    return new Refusal(`a Proxy of an ${classNameOf(value)}`, 'Send the object itself.', true);
  }
  return isForeignAttachment(value)
    ? new Refusal(describeForeign(value), ONE_COPY_ADVICE, true)
    : new Refusal(`an object of type ${classNameOf(value)}`, 'Convert it to plain data.');
}
