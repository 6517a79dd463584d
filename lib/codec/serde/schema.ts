import { PACKAGE_VERSION } from '../attachment';

export type IntegerKind = `${'u' | 'i'}${8 | 16 | 32 | 64 | 128}`;
export type LeafKind =
  IntegerKind | 'f32' | 'f64' | 'bool' | 'char' | 'string' | 'unit' | 'bytes' | 'sharedMemory';

export type ForeignEndKind = `rust.${'sender' | 'receiver' | 'bytesSender' | 'bytesReceiver'}`;

export type TypedArray =
  | Uint8Array
  | Uint8ClampedArray
  | Uint16Array
  | Uint32Array
  | Int8Array
  | Int16Array
  | Int32Array
  | Float32Array
  | Float64Array
  | BigUint64Array
  | BigInt64Array;

export interface TypedArrayClass {
  new (source: number | ArrayBuffer): TypedArray;
  readonly BYTES_PER_ELEMENT: number;
}

/** The two directions of `b.convert`. */
export interface Conversion<T, Raw, RawIn = Raw> {
  /** Makes your value from what the schema decoded. Throw to refuse the input. */
  decode: (raw: Raw) => T;
  /** Gives what the schema should encode for your value. Throw to refuse the value. */
  encode: (value: T) => RawIn;
}

/** What a schema says. `names` and `children` run in parallel; a map has key and value. */
export type Shape =
  | { kind: LeafKind }
  | { kind: 'option' | 'set' | 'map' | 'tuple' }
  | { kind: 'sender' | 'receiver' | ForeignEndKind }
  | { kind: 'vec'; Class?: TypedArrayClass }
  | { kind: 'array'; length: number; Class?: TypedArrayClass }
  | { kind: 'convert'; conversion: Conversion<unknown, unknown> }
  | { kind: 'struct' | 'enum'; names: string[] }
  | { kind: 'lazy'; get: () => unknown };

declare const types: unique symbol;

/** The same in every copy of the package, whatever its version. */
const version: unique symbol = Symbol.for('ipc-channel schemaVersion') as never;

/**
 * A Rust type, for bincode and postcard alike. Decoding gives a `T`; encoding takes an `In`, which
 * may be wider. Define each once: it is compiled on first use.
 *
 * @example
 * const Point: b.Schema<{ x: number; y: number }> = b.struct({ x: b.f32, y: b.f32 });
 */
export class Schema<T, In = T> {
  declare readonly [types]: { decoded: T; encode: (value: In) => void };

  /** @internal */
  readonly shape: Shape;
  /** @internal Empty for a lazy schema until `reachableFrom` has asked for its target. */
  readonly children: AnySchema[];
  /** @internal The `Part` for each format, by `Format.id`. It belongs to compile.ts. */
  readonly parts: unknown[] = [];

  /** @internal */
  constructor(shape: Shape, children: AnySchema[] = []) {
    this.shape = shape;
    this.children = children;
  }

  /** @internal */
  get [version](): string {
    return PACKAGE_VERSION;
  }
}

export type AnySchema = Schema<unknown, never>;

/** The type that decoding with `S` gives. */
export type Infer<S extends AnySchema> = S[typeof types]['decoded'];

/** The type that encoding with `S` takes: also readonly and typed arrays, and numbers for bigints. */
export type InferInput<S extends AnySchema> = Parameters<S[typeof types]['encode']>[0];

/** True for one of any copy of the package. */
export function isSchema(value: unknown): value is AnySchema {
  return typeof value === 'object' && value !== null && version in value;
}

/** Returns the schema to use, which for one from another copy of the package is its twin. */
export function checkSchema(schema: unknown, role = 'The schema'): AnySchema {
  if (schema instanceof Schema) return schema;
  if (!isSchema(schema)) {
    const hint = schema === undefined ? ' If it is defined later, use b.lazy(() => T).' : '';
    throw new TypeError(`${role} must be a schema, such as b.u32.${hint}`);
  }
  if (schema[version] === PACKAGE_VERSION) return twinOf(schema);
  throw new TypeError(
    `${role} is from another copy of ipc-channel, version ${schema[version]}, ` +
      `and this is ${PACKAGE_VERSION}. Load only one version.`,
  );
}

/** Compiled parts work only with the classes of their own copy, so each copy keeps its own. */
const twins = new WeakMap<AnySchema, AnySchema>();

function twinOf(schema: AnySchema): AnySchema {
  let twin = twins.get(schema);
  if (twin === undefined) {
    const { shape, children } = schema;
    twin = new Schema(shape, shape.kind === 'lazy' ? [] : children.map(twinOf));
    twins.set(schema, twin);
  }
  return twin;
}
