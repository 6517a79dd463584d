const assert = require('node:assert/strict');
const vm = require('node:vm');
const b = require('ipc-channel/bincode');
const { formats } = require('./support/formats');
const { randomValue, seeded, times } = require('./support/random');

const KINDS = [
  [Uint8Array, b.u8],
  [Uint8ClampedArray, b.u8],
  [Uint16Array, b.u16],
  [Uint32Array, b.u32],
  [BigUint64Array, b.u64],
  [Int8Array, b.i8],
  [Int16Array, b.i16],
  [Int32Array, b.i32],
  [BigInt64Array, b.i64],
  [Float32Array, b.f32],
  [Float64Array, b.f64],
];

describe('typed arrays in bincode and postcard', () => {
  for (const [Class, item] of KINDS) {
    it(`give ${Class.name} the bytes of a vector or array of its numbers`, () => {
      const below = seeded(1);
      for (const count of [0, 3, 5000]) {
        const numbers = times(count, () => randomValue(item, below)).map((n) =>
          Number.isNaN(n) ? 0 : n,
        );
        // Neither the view nor its place in the bytes begins where its buffer does.
        const view = new Class(count + 2).subarray(1, -1);
        view.set(numbers);
        const pairs = [
          [b.vec(item), b.typedArray(Class)],
          [b.array(item, count), b.typedArray(Class, count)],
        ].map((pair) => pair.map((schema) => b.tuple(b.u8, schema)));
        for (const format of formats) {
          for (const [plain, typed] of pairs) {
            const bytes = format.encode(plain, [1, numbers]);
            assert.deepEqual(format.encode(plain, [1, view]), bytes);
            assert.deepEqual(format.encode(typed, [1, view]), bytes);
            assert.deepEqual(format.encode(typed, [1, numbers]), bytes);
            assert.equal(format.encodedSize(typed, [1, view]), bytes.length);
            const [, decoded] = format.decode(typed, bytes);
            assert.deepEqual(decoded, Class.from(numbers));
            assert.equal(decoded.buffer.byteLength, view.byteLength);
          }
        }
      }
    });
  }

  it('are taken from a Buffer, another realm or another class, if each number fits', () => {
    const numbers = times(100, (_, i) => i + 100);
    const foreign = vm.runInNewContext('Uint8Array').from(numbers);
    for (const item of [b.u8, b.i16, b.u64, b.f32, b.lazy(() => b.u8)]) {
      for (const value of [Buffer.from(numbers), foreign, Float64Array.from(numbers)]) {
        assert.deepEqual(b.encode(b.vec(item), value), b.encode(b.vec(item), numbers));
      }
    }
    const cases = [
      [b.vec(b.i8), Buffer.from(numbers), 'value[28]'],
      [b.typedArray(Uint8ClampedArray), [1, 256], 'value[1]'],
      [b.typedArray(Float64Array), new BigInt64Array(100), 'value[0]'],
      [b.typedArray(Uint8Array, 4), new Uint8Array(5), 'value'],
      [b.array(b.u8, 100), new Uint8Array(99), 'value'],
      [b.vec(b.u8), new DataView(new ArrayBuffer(1)), 'value'],
      [b.vec(b.string), new Uint8Array(), 'value'],
    ];
    for (const [schema, value, path] of cases) {
      assert.throws(() => b.encode(schema, value), { code: 'ERR_IPC_ENCODE', path });
    }
  });

  it('are refused once detached or out of bounds, and not taken for empty', () => {
    const detached = new Uint8Array(8);
    structuredClone(detached, { transfer: [detached.buffer] });
    const outOfBounds = new Uint8Array(new ArrayBuffer(8, { maxByteLength: 8 }), 0, 8);
    outOfBounds.buffer.resize(4);
    for (const view of [detached, outOfBounds]) {
      for (const schema of [b.bytes, b.vec(b.u8), b.array(b.u8, 0), b.typedArray(Uint8Array)]) {
        const expected = { code: 'ERR_IPC_ENCODE', path: 'value[0]', message: /detached/ };
        assert.throws(() => b.encode(b.tuple(schema), [view]), expected);
      }
      assert.throws(() => b.decode(b.unit, view), { name: 'TypeError', message: /detached/ });
    }
  });

  it('hold to the size limit and the input, and count as four items at any length', () => {
    const schema = b.typedArray(Float64Array);
    const value = new Float64Array(1000);
    for (const format of formats) {
      const bytes = format.encode(schema, value, { maxItems: 4 });
      assert.deepEqual(format.decode(schema, bytes, { maxItems: 4 }), value);
      for (const limits of [{ maxItems: 3 }, { limit: bytes.length - 1 }]) {
        assert.throws(() => format.encode(schema, value, limits), { code: 'ERR_IPC_LIMIT' });
        assert.throws(() => format.encodedSize(schema, value, limits), { code: 'ERR_IPC_LIMIT' });
        assert.throws(() => format.decode(schema, bytes, limits), { code: 'ERR_IPC_LIMIT' });
      }
      for (const short of [bytes.subarray(0, -1), format.encode(b.u64, 2 ** 40)]) {
        assert.throws(() => format.decode(schema, short), { code: 'ERR_IPC_DECODE', offset: 0 });
      }
    }
  });

  it('come out of a stream with their last byte', () => {
    const schema = b.tuple(b.typedArray(Float32Array), b.typedArray(Int32Array));
    const value = [new Float32Array(50).fill(0.5), new Int32Array(50).fill(-70_000)];
    for (const format of formats) {
      const decoder = format.decodeStream(schema, { maxItems: 8 });
      for (const byte of format.encode(schema, value)) {
        assert.equal(decoder.read(), null);
        decoder.write(Uint8Array.of(byte));
      }
      assert.deepEqual(decoder.read(), value);
    }
  });
});
