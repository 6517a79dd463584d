// Finds the shape of a list of keys. Objects that serve as dictionaries bring ever new lists, so a
// miss must cost little and must not drive out the shapes that are in use.

import { SentShape } from './sent-shapes';
import { ShapeLimit } from './shape-format';

const enum Cache {
  BucketBits = 10,
  Ways = 8,
  Slots = Ways << BucketBits,
}

const hashes = new Int32Array(Cache.Slots);
/** Set by a hit, and cleared by the search for a slot to reuse. */
const wasUsed = new Uint8Array(Cache.Slots);
const keyLists = new Array<readonly string[] | undefined>(Cache.Slots).fill(undefined);
/** Made when a list comes for the second time, as many never do. */
const shapes = new Array<SentShape | undefined>(Cache.Slots).fill(undefined);
let turn = 0;

/** Undefined if these keys are better sent one by one: they are too many, too long, or new. */
export function shapeOf(keys: string[], likely: SentShape | undefined): SentShape | undefined {
  return likely !== undefined && areSame(likely.keys, keys) ? likely : lookUp(keys);
}

function lookUp(keys: string[]): SentShape | undefined {
  const count = keys.length;
  if (count > ShapeLimit.Keys) return undefined;
  let hash = mixEnds(mixEnds(count, keys[0]), keys[count - 1]);
  let size = count;
  for (let i = 0; i < count; i++) {
    const length = keys[i].length;
    size += length;
    hash = (Math.imul(hash, 31) + length) | 0;
  }
  if (size > ShapeLimit.Words * 4) return undefined;
  const first = (Math.imul(hash, 0x61c88647) >>> (32 - Cache.BucketBits)) * Cache.Ways;
  for (let slot = first; slot < first + Cache.Ways; slot++) {
    if (hashes[slot] !== hash || !areSame(keyLists[slot], keys)) continue;
    wasUsed[slot] = 1;
    return (shapes[slot] ??= SentShape.of(keys));
  }
  const slot = slotToReuse(first);
  hashes[slot] = hash;
  keyLists[slot] = keys;
  return (shapes[slot] = undefined);
}

function mixEnds(hash: number, key: string): number {
  const last = key.length - 1;
  if (last < 0) return hash;
  const ends = key.charCodeAt(0) ^ (key.charCodeAt(last >> 1) << 7) ^ (key.charCodeAt(last) << 14);
  return Math.imul(hash ^ ends, 0x2c1b3c6d);
}

function areSame(known: readonly string[] | undefined, keys: readonly string[]): boolean {
  if (known === undefined || known.length !== keys.length) return false;
  for (let i = 0; i < keys.length; i++) if (known[i] !== keys[i]) return false;
  return true;
}

function slotToReuse(first: number): number {
  for (let slot = first; slot < first + Cache.Ways; slot++) {
    if (keyLists[slot] === undefined) return slot;
  }
  for (;;) {
    const slot = first + (turn = (turn + 1) % Cache.Ways);
    if (wasUsed[slot] === 0) return slot;
    wasUsed[slot] = 0;
  }
}
