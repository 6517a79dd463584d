import { checkSchema, isSchema, Schema } from './schema';
import type { AnySchema, Conversion, Infer, InferInput, LeafKind } from './schema';
import type { TypedArray, TypedArrayClass } from './schema';
import { itemKindOf, typedArrayName } from './typed-arrays';

// These stay unexported, so that a user's declaration files spell them out and need no path to them.
type BigIntArray = BigUint64Array | BigInt64Array;
type NumberArray = Exclude<TypedArray, BigIntArray>;
type Members = Record<string, AnySchema>;
type Optional<T, Inner = T> =
  (unknown extends T ? Inner : null extends T ? { some: Inner } : Inner) | null;
type Sequence<In> =
  | readonly In[]
  | (number extends In ? NumberArray : never)
  | (bigint extends In ? BigIntArray : never);
/** `T`. The rest keeps TypeScript from widening the tuples and `type: 'V4'` that a callback returns. */
type KeepingLiterals<T> = T | (T & Literal);
type Literal = '' | [] | Literal[] | { [name: string]: Literal };
type Variant<Name, T> = unknown extends T
  ? { type: Name; value: T }
  : [T] extends [undefined]
    ? { type: Name; value?: undefined }
    : { type: Name; value: T };

export function leaf<T, In = T>(kind: LeafKind): Schema<T, In> {
  return new Schema({ kind });
}

/** `Option<T>`, with null for `None`. If `T` is itself an option, `Some(x)` is `{ some: x }`. */
export function option<T, In>(inner: Schema<T, In>): Schema<Optional<T>, Optional<T, In>> {
  return new Schema({ kind: 'option' }, [checkSchema(inner, 'The argument of b.option')]);
}

/** `Vec<T>`, and any other sequence with a length. For numbers, encoding takes a typed array too. */
export function vec<T, In>(item: Schema<T, In>): Schema<T[], Sequence<In>> {
  return new Schema({ kind: 'vec' }, [checkSchema(item, 'The argument of b.vec')]);
}

/** `[T; N]`. For numbers, encoding takes a typed array too. */
export function array<T, In>(item: Schema<T, In>, length: number): Schema<T[], Sequence<In>> {
  const children = [checkSchema(item, 'The item of b.array')];
  return new Schema({ kind: 'array', length: checkLength(length, 'b.array') }, children);
}

/**
 * `Vec<f32>` and its kin as a typed array, or with `length`, `[f32; N]`. The bytes are those of
 * `b.vec` or `b.array`, and are copied in bulk where the format keeps the numbers' width.
 *
 * @example
 * const Mesh = b.struct({ points: b.typedArray(Float32Array), id: b.typedArray(Uint8Array, 16) });
 */
export function typedArray<T extends TypedArray>(
  type: { new (length: number): T; readonly prototype: unknown; of(): T },
  length?: number,
): Schema<T, Sequence<T extends BigIntArray ? bigint | number : number>> {
  const Class = type as unknown as TypedArrayClass;
  const kind = typeof Class === 'function' ? itemKindOf(Class.name) : undefined;
  if (!kind || typedArrayName(new Class(0)) !== Class.name) {
    throw new TypeError(
      'The argument of b.typedArray must be a built-in class of typed arrays, such as Float32Array.',
    );
  }
  if (length === undefined) return new Schema({ kind: 'vec', Class }, [leaf(kind)]);
  checkLength(length, 'b.typedArray');
  return new Schema({ kind: 'array', length, Class }, [leaf(kind)]);
}

/**
 * The bytes of `schema` as a value of your own. What a function throws becomes the `cause` of
 * `ERR_IPC_ENCODE` or `ERR_IPC_DECODE`. A stream may decode a value twice, so keep them pure.
 *
 * @example
 * const Millis = b.convert(b.i64, {
 *   decode: (raw) => new Date(Number(raw)),
 *   encode: (date) => date.getTime(),
 * });
 */
export function convert<T, Raw, RawIn>(
  schema: Schema<Raw, RawIn>,
  conversion: Conversion<T, NoInfer<Raw>, KeepingLiterals<NoInfer<RawIn>>>,
): Schema<T> {
  const children = [checkSchema(schema, 'The first argument of b.convert')];
  if (typeof conversion?.decode !== 'function' || typeof conversion.encode !== 'function') {
    throw new TypeError('The second argument of b.convert must have decode and encode functions.');
  }
  const shape = {
    kind: 'convert',
    conversion: conversion as Conversion<unknown, unknown>,
  } as const;
  return new Schema(shape, children);
}

/** `HashSet<T>` or `BTreeSet<T>`. */
export function set<T, In>(item: Schema<T, In>): Schema<Set<T>, ReadonlySet<In>> {
  return new Schema({ kind: 'set' }, [checkSchema(item, 'The argument of b.set')]);
}

/** `HashMap<K, V>` or `BTreeMap<K, V>`. */
export function map<K, KIn, V, VIn>(
  key: Schema<K, KIn>,
  value: Schema<V, VIn>,
): Schema<Map<K, V>, ReadonlyMap<KIn, VIn>> {
  return new Schema({ kind: 'map' }, [
    checkSchema(key, 'The key of b.map'),
    checkSchema(value, 'The value of b.map'),
  ]);
}

/** A tuple or tuple struct. */
export function tuple<Items extends AnySchema[]>(
  ...items: Items
): Schema<
  { [I in keyof Items]: Infer<Items[I]> },
  Readonly<{ [I in keyof Items]: InferInput<Items[I]> }>
> {
  const children = items.map((item, index) => checkSchema(item, `Item ${index} of b.tuple`));
  return new Schema({ kind: 'tuple' }, children);
}

/** A struct. List the fields in Rust's order. */
export function struct<Fields extends Members>(
  fields: Fields,
): Schema<
  { -readonly [Name in keyof Fields]: Infer<Fields[Name]> },
  { [Name in keyof Fields]: InferInput<Fields[Name]> }
> {
  return withMembers('struct', fields);
}

/** An enum. List the variants in Rust's order, with `b.unit` for those that hold nothing. */
export function enumeration<Variants extends Members>(
  variants: Variants,
): Schema<
  { [Name in keyof Variants]: Variant<Name, Infer<Variants[Name]>> }[keyof Variants],
  { [Name in keyof Variants]: Variant<Name, InferInput<Variants[Name]>> }[keyof Variants]
> {
  return withMembers('enum', variants);
}

/** `Result<T, E>`: an enum of `Ok` and `Err`. */
export function result<T, TIn, E, EIn>(
  ok: Schema<T, TIn>,
  err: Schema<E, EIn>,
): Schema<Variant<'Ok', T> | Variant<'Err', E>, Variant<'Ok', TIn> | Variant<'Err', EIn>> {
  return withMembers('enum', { Ok: ok, Err: err });
}

/** Refers to a schema that is not defined yet, as a recursive type must. */
export function lazy<T, In>(get: () => Schema<T, In>): Schema<T, In> {
  if (typeof get !== 'function') throw new TypeError('The argument of b.lazy must be a function.');
  return new Schema({ kind: 'lazy', get });
}

export function channelEnd<End>(kind: 'sender' | 'receiver', message: AnySchema): Schema<End> {
  return new Schema({ kind }, [checkSchema(message, `The argument of b.${kind}`)]);
}

function checkLength(length: unknown, builder: string): number {
  if (typeof length !== 'number') throw new TypeError(`The length of ${builder} must be a number.`);
  if (length >>> 0 === length) return length;
  throw new RangeError(`The length of ${builder} must be an integer from 0 to ${2 ** 32 - 1}.`);
}

function isArrayIndex(name: string): boolean {
  return /^(0|[1-9]\d*)$/.test(name) && Number(name) < 2 ** 32 - 1;
}

function withMembers<T, In>(kind: 'struct' | 'enum', members: Members): Schema<T, In> {
  // A literal with a plain `__proto__: b.u8` has a schema for its prototype, and lacks that member.
  const tag = Object.prototype.toString.call(members);
  if (tag !== '[object Object]' || isSchema(members)) {
    throw new TypeError(`The argument of b.${kind} must be a plain object of schemas.`);
  }
  if (Object.getOwnPropertySymbols(members).length > 0) {
    throw new TypeError(`The names in b.${kind} must be strings, not symbols.`);
  }
  const names = Object.keys(members);
  const children = names.map((name) => {
    const role = `${JSON.stringify(name)} in b.${kind}`;
    if (isArrayIndex(name)) {
      throw new TypeError(
        `The name ${role} is an integer, which JavaScript moves to the front of an object. ` +
          'Rename it: names are not part of the bytes.',
      );
    }
    return checkSchema(members[name], role);
  });
  return new Schema({ kind, names }, children);
}
