import type { Format } from './format';
import type { Input } from './input';
import type { Output } from './output';
import type { LeafKind, TypedArray, TypedArrayClass } from './schema';
import { IS_HOST_LITTLE } from './words';

const ITEM_KINDS = new Map<unknown, LeafKind>([
  ['Uint8Array', 'u8'],
  ['Uint8ClampedArray', 'u8'],
  ['Uint16Array', 'u16'],
  ['Uint32Array', 'u32'],
  ['BigUint64Array', 'u64'],
  ['Int8Array', 'i8'],
  ['Int16Array', 'i16'],
  ['Int32Array', 'i32'],
  ['BigInt64Array', 'i64'],
  ['Float32Array', 'f32'],
  ['Float64Array', 'f64'],
]);

/** The Rust type of the items in the built-in class of this name. */
export function itemKindOf(className: string | undefined): LeafKind | undefined {
  return ITEM_KINDS.get(className);
}

const typedArrayPrototype = Object.getPrototypeOf(Uint8Array.prototype) as Uint8Array;
const getTag = Object.getOwnPropertyDescriptor(typedArrayPrototype, Symbol.toStringTag)!.get!;

/** The built-in class of a typed array from any realm. Undefined for every other value. */
export function typedArrayName(value: unknown): string | undefined {
  return getTag.call(value) as string | undefined;
}

/** Whether each number of `kind` takes as many bytes in `format` as it does in a typed array. */
export function isFullWidth(kind: string, format: Format): boolean {
  return format.integers === 'fixint' || /^(f32|f64|u8|i8)$/.test(kind);
}

function swapIfNeeded(bytes: Buffer, width: number, little: boolean): void {
  if (little === IS_HOST_LITTLE) return;
  if (width === 2) bytes.swap16();
  else if (width === 4) bytes.swap32();
  else if (width === 8) bytes.swap64();
}

export function writeInBulk(output: Output, items: TypedArray, little: boolean): void {
  const size = items.byteLength;
  if (output.destination === 'size') return output.countElsewhere(size);
  const at = output.claim(size);
  const target = output.bytes.subarray(at, at + size);
  target.set(new Uint8Array(items.buffer, items.byteOffset, size));
  swapIfNeeded(target, items.BYTES_PER_ELEMENT, little);
}

export function readInBulk(
  input: Input,
  Class: TypedArrayClass,
  count: number,
  little: boolean,
): TypedArray {
  const size = count * Class.BYTES_PER_ELEMENT;
  const at = input.take(size);
  // Unlike `new Class(count)`, this does not first fill the memory with zeros.
  const copy = Buffer.allocUnsafeSlow(size);
  input.bytes.copy(copy, 0, at, at + size);
  swapIfNeeded(copy, Class.BYTES_PER_ELEMENT, little);
  return new Class(copy.buffer as ArrayBuffer);
}
