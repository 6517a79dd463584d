/** The largest array index. Storing at it makes V8 keep an object's elements in a hash table. */
const LAST_INDEX = 2 ** 32 - 2;
/** Room for this many elements may be made before any has arrived. */
const CHEAP_ELEMENTS = 16;

/** Makes an own property, whatever setter or read-only property the prototypes have. */
export function defineOwn(target: object, key: string, value: unknown, enumerable: boolean): void {
  const descriptor = { __proto__: null, value, enumerable, writable: true, configurable: true };
  Object.defineProperty(target, key, descriptor);
}

export function setOwn(target: object, key: string, value: unknown): void {
  if (key in target) defineOwn(target, key, value, true);
  else (target as Record<string, unknown>)[key] = value;
}

/** Whether storing `key` among `count` properties could make V8 allocate a mostly empty array. */
export function isFarIndex(key: string, count: number): boolean {
  const first = key.charCodeAt(0);
  return first >= 0x31 && first <= 0x39 && Number(key) > CHEAP_ELEMENTS + count * 2;
}

/** Has the memory of `object` follow the count of its integer keys, and not their size. */
export function makeSparse(object: object): void {
  if (LAST_INDEX in object) return;
  const elements = object as unknown[];
  const length = Array.isArray(object) ? object.length : undefined;
  elements[LAST_INDEX] = undefined;
  delete elements[LAST_INDEX];
  if (length !== undefined) elements.length = length;
}

/** Gives an empty array its length, with memory for about `count` elements only. */
export function fillWithHoles(array: unknown[], length: number, count: number): unknown[] {
  if (length > CHEAP_ELEMENTS + count * 2) makeSparse(array);
  array.length = length;
  return array;
}
