// Compiled by runtime.test.js, never run.
import { channel } from 'ipc-channel';
import type { IpcReceiver, IpcSender, IpcSharedMemory } from 'ipc-channel';
import * as b from 'ipc-channel/bincode';
import * as postcard from 'ipc-channel/postcard';

type Equal<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function decodesTo<Expected>(): <S extends b.Schema<unknown, never>>(
  schema: S,
  ...mismatch: Equal<b.Infer<S>, Expected> extends true ? [] : [never]
) => void;

decodesTo<number>()(b.u8);
// @ts-expect-error: the check itself can fail
decodesTo<number>()(b.u64);
decodesTo<bigint | null>()(b.option(b.u64));
decodesTo<{ some: string | null } | null>()(b.option(b.option(b.char)));
decodesTo<[boolean, undefined, Uint8Array]>()(b.tuple(b.bool, b.unit, b.bytes));
decodesTo<Map<string, Set<bigint>>>()(b.map(b.string, b.set(b.i128)));
decodesTo<{ rows: number[][] }>()(b.struct({ rows: b.vec(b.array(b.f32, 3)) }));
decodesTo<{ type: 'Ok'; value?: undefined } | { type: 'Err'; value: string }>()(
  b.result(b.unit, b.string),
);
decodesTo<[IpcSender<bigint>, IpcReceiver<string>, IpcSharedMemory]>()(
  b.tuple(b.sender(b.u64), b.receiver(b.string), b.sharedMemory),
);

const Command = b.enum({ Quit: b.unit, Seek: b.struct({ to: b.u64 }), Pick: b.option(b.u8) });
const command = b.decode(Command, b.encode(Command, { type: 'Seek', value: { to: 1 } }));
export const target: bigint = command.type === 'Seek' ? command.value.to : 0n;
b.encode(Command, command);
b.encode(Command, { type: 'Quit' });
b.encode(b.vec(b.tuple(b.u8, b.string)), [[1, 'a']] as const);
// @ts-expect-error: no such variant
b.encode(Command, { type: 'Jump' });
// @ts-expect-error: the value is missing
b.encode(Command, { type: 'Pick' });
// @ts-expect-error: a bigint is no u32
b.encodedSize(b.u32, 1n);
// @ts-expect-error: no such encoding
b.encode(b.u8, 1, { intEncoding: 'zigzag' });

const Samples = b.typedArray(Float32Array);
export const samples: Float32Array = postcard.decode(Samples, postcard.encode(Samples, [1]));
b.encode(Samples, samples.subarray(1));
b.encode(b.typedArray(BigInt64Array, 2), [1, 2n]);
b.encode(b.array(b.u8, 4), Buffer.alloc(4));
b.encode(b.vec(b.u64), new BigUint64Array(1));
// @ts-expect-error: bigints are no f32
b.encode(b.vec(b.f32), new BigUint64Array(1));
// @ts-expect-error: numbers are no strings
b.encode(b.vec(b.string), samples);
// @ts-expect-error: no typed array
b.typedArray(Array);
// @ts-expect-error: postcard has one byte order
postcard.encode(b.u8, 1, { endian: 'big' });
export const listOf = <T,>(item: postcard.Schema<T>): b.Schema<T[]> => b.vec(item);

const Millis = b.convert(b.i64, {
  decode: (raw) => new Date(Number(raw)),
  encode: (date) => date.getTime(),
});
decodesTo<Date | null>()(b.option(Millis));
const Json = b.convert(b.string, { decode: (text) => JSON.parse(text), encode: JSON.stringify });
b.encode(b.option(Json), { any: 'value' });
b.encode(b.result(Json, b.string), { type: 'Ok', value: [1] });
// @ts-expect-error: it takes a Date
b.encode(Millis, 1n);
// @ts-expect-error: a string is no i64
b.convert(b.i64, { decode: String, encode: (text) => text });
export const Wrapped = b.convert(Command, {
  encode: (name: string) => (name ? { type: 'Pick', value: 1 } : { type: 'Quit' }),
  decode: ({ type }): string => type,
});
export const Point = b.convert(b.tuple(b.f32, b.f32), {
  decode: ([x, y]) => ({ x, y }),
  encode: ({ x, y }) => [x, y],
});
export const boxed = <T,>(inner: b.Schema<T>): b.Schema<{ item: T }> =>
  b.convert(inner, { decode: (item) => ({ item }), encode: ({ item }) => item });

interface Tree {
  id: bigint;
  children: Tree[];
  reply: IpcSender<Tree> | null;
}
const Subtree: b.Schema<Tree> = b.lazy(() => Tree);
const Tree: b.Schema<Tree> = b.struct({
  id: b.u64,
  children: b.vec(Subtree),
  reply: b.option(b.sender(Subtree)),
});
// @ts-expect-error: the schema is not of that type
export const Wrong: b.Schema<Tree> = b.struct({ id: b.u32 });

const [tx, rx] = channel({ codec: b.codec(Tree) });
tx.send({ id: 1n, children: [rx.recvSync()], reply: tx.clone() });
// @ts-expect-error: not a Tree
tx.send({ id: 1n });
