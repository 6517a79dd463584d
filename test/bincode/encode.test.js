const assert = require('node:assert/strict');
const vm = require('node:vm');
const { MessageChannel } = require('node:worker_threads');
const b = require('ipc-channel/bincode');
const { seeded, times } = require('./support/random');
const { formats } = require('./support/formats');
const { rustTypes } = require('./support/rust-types');
const { hex } = require('./support/vectors');

function refuses(schema, value, expected = {}, limits = {}) {
  for (const format of formats) {
    for (const run of [format.encode, format.encodedSize]) {
      const attempt = () => run(schema, value, limits);
      assert.throws(attempt, { name: 'IpcError', code: 'ERR_IPC_ENCODE', ...expected });
    }
  }
}

describe('bincode encoding', () => {
  it('never wraps or truncates an integer', () => {
    for (const bits of [8, 16, 32, 64, 128]) {
      const convert = bits > 32 ? BigInt : Number;
      const size = 2n ** BigInt(bits);
      for (const value of [-1n, size]) refuses(b[`u${bits}`], convert(value));
      for (const value of [-size / 2n - 1n, size / 2n]) refuses(b[`i${bits}`], convert(value));
      for (const value of [0.5, NaN, Infinity, 2 ** 53, '1', null, undefined, true, [1]]) {
        refuses(b[`u${bits}`], value);
        refuses(b[`i${bits}`], value);
      }
      refuses(b[`u${bits}`], -1);
    }
    refuses(b.u32, 1n);
  });

  it('takes a safe integer for a bigint', () => {
    for (const format of formats) {
      for (const size of [0, 1, 251, 2 ** 32 - 1, 2 ** 32, 2 ** 32 + 1, 2 ** 53 - 1]) {
        const cases = [
          [b.u64, size],
          [b.u128, size],
          [b.i64, size],
          [b.i64, -size],
          [b.i128, -size],
        ];
        for (const [schema, value] of cases) {
          assert.equal(format.decode(schema, format.encode(schema, value)), BigInt(value));
        }
      }
    }
  });

  it('rounds to f32, but not to infinity', () => {
    assert.equal(b.decode(b.f32, b.encode(b.f32, 0.1)), Math.fround(0.1));
    assert.equal(hex(b.encode(b.f32, 3.4028235e38)), 'ffff7f7f');
    for (const value of [3.4028236e38, -1e39]) refuses(b.f32, value);
  });

  it('refuses values of another type', () => {
    const cases = [
      [b.f32, '1', 1n],
      [b.f64, '1', 1n, null],
      [b.bool, 0, 'true'],
      [b.char, '', 'ab', '\ud800', '\udc00\ud800', '😀a', 97],
      [b.string, 1, 'a\ud800', `${'a'.repeat(100)}\udc00`, new String('a'), Object.create(null)],
      [b.unit, null, 0],
      [b.bytes, [1], new Uint16Array(1), 'a'],
      [b.option(b.u8), undefined],
      [b.option(b.option(b.u8)), 1, {}],
      [b.vec(b.u8), { length: 0 }, 'ab', new Array(1)],
      [b.array(b.u8, 2), [1], [1, 2, 3]],
      [b.tuple(b.u8), [], [1, 2], { 0: 1, length: 1 }],
      [b.struct({ a: b.u8 }), null, 1, {}],
      [b.set(b.u8), [1], new Map()],
      [b.map(b.u8, b.u8), {}, [[1, 1]], new Set()],
      [rustTypes.Command, 'Quit', null, {}, { type: 'toString' }, { type: 'Quit', value: 1 }],
    ];
    for (const [schema, ...values] of cases) for (const value of values) refuses(schema, value);
  });

  it('says that None is null, when an option is missing', () => {
    const text = b.convert(b.string, { decode: String, encode: String });
    for (const inner of [b.u8, b.struct({}), b.option(b.u8), text]) {
      refuses(b.struct({ a: b.option(inner) }), {}, { path: 'value.a', message: /null for None/ });
    }
  });

  it('takes collections from another realm', () => {
    const schema = b.tuple(b.bytes, b.set(b.u8), b.map(b.u8, b.u8));
    const value = vm.runInNewContext('[Uint8Array.of(1), new Set([2]), new Map([[3, 4]])]');
    assert.equal(hex(formats[1].encode(schema, value)), '01010102010304');
  });

  it('gives the path to the culprit', () => {
    const schema = b.struct({ 'my rows': b.vec(b.tuple(b.u8, b.map(b.u8, rustTypes.Command))) });
    const holding = (key, command) => ({
      'my rows': [
        [0, new Map()],
        [0, new Map([[key, command]])],
      ],
    });
    const entry = 'value["my rows"][1][1][0]';
    refuses(schema, holding(256), {
      path: `${entry}.key`,
      message: `Cannot encode ${entry}.key: expected an integer from 0 to 255, got 256.`,
    });
    refuses(schema, holding(1, { type: 'Jump' }), { path: `${entry}.value.type` });
    refuses(schema, holding(1, { type: 'Move', value: { y: 1 } }), {
      path: `${entry}.value.value.x`,
    });
  });

  it('writes fields in the order of the schema, and ignores others', () => {
    assert.equal(hex(b.encode(b.struct({ z: b.u8, a: b.u8 }), { a: 1, other: 9, z: 2 })), '0201');
  });

  it('holds to the size limit, to the byte', () => {
    const schema = b.struct({ short: b.string, long: b.string, data: b.bytes, rows: b.vec(b.u32) });
    const rows = times(30_000, (_, i) => i);
    const value = { short: 'ab', long: 'é'.repeat(999), data: new Uint8Array(70_000), rows };
    for (const format of formats) {
      const bytes = format.encode(schema, value);
      const limit = bytes.length;
      assert.equal(format.encodedSize(schema, value, { limit }), limit);
      assert.deepEqual(format.encode(schema, value, { limit }), bytes);
      assert.deepEqual(format.decode(schema, bytes, { limit }), value);
      for (const run of [format.encode, format.encodedSize]) {
        const attempt = () => run(schema, value, { limit: limit - 1 });
        assert.throws(attempt, { code: 'ERR_IPC_LIMIT', path: 'value.rows[29999]' });
      }
    }
    refuses(b.string, 'abc', { code: 'ERR_IPC_LIMIT', message: /limit option/ }, { limit: 3 });
  });

  it('stops at a cycle, and at more items than decoding would take', () => {
    const List = b.vec(b.lazy(() => List));
    const cycle = [];
    cycle.push(cycle);
    refuses(List, cycle, { code: 'ERR_IPC_LIMIT', message: /maxDepth/ });
    refuses(List, cycle, { code: 'ERR_IPC_LIMIT', message: /runtime/ }, { maxDepth: Infinity });
    refuses(List, [[[]], []], { code: 'ERR_IPC_LIMIT', message: /maxItems/ }, { maxItems: 2 });
  });

  it('never changes an earlier result', () => {
    const below = seeded(1);
    const schema = b.tuple(b.bytes, b.u8);
    const kept = times(1500, (_, i) => {
      const data = new Uint8Array(below(below(50) ? 1000 : 150_000)).fill(i);
      if (below(5) === 0) assert.throws(() => b.encode(schema, [data, -1]));
      return { data, bytes: b.encode(schema, [data, 7]) };
    });
    for (const { data, bytes } of kept) assert.deepEqual(b.decode(schema, bytes), [data, 7]);
  });

  it('keeps other results when the buffer of one is transferred', () => {
    const text = 'a'.repeat(100);
    const results = times(3, () => b.encode(b.string, text));
    const { port1 } = new MessageChannel();
    try {
      port1.postMessage(results[1], [results[1].buffer]);
    } catch (error) {
      // Node 20 copies such a buffer; later versions refuse it.
      assert.equal(error.name, 'DataCloneError');
    }
    port1.close();
    for (const index of [0, 2]) assert.equal(b.decode(b.string, results[index]), text);
  });

  it('lets a getter encode or throw, and notices one that changes a Map', () => {
    const schema = b.struct({ a: b.string, inner: b.bytes });
    const text = 'x'.repeat(100);
    const getting = (get) => Object.defineProperty({ a: text }, 'inner', { get });
    const nested = getting(() => b.encode(b.string, text));
    assert.deepEqual(b.decode(schema, b.encode(schema, nested)), { a: text, inner: nested.inner });

    const error = new RangeError('mine');
    const throwing = getting(() => assert.fail(error));
    assert.throws(
      () => b.encode(schema, throwing),
      (thrown) => thrown === error,
    );

    const map = new Map();
    map
      .set(
        1,
        getting(() => (map.delete(2), new Uint8Array())),
      )
      .set(2, nested);
    assert.throws(() => b.encode(b.map(b.u8, schema), map), /changed the Map/);
  });

  it('refuses ends and regions off a channel', () => {
    for (const schema of [b.sender(b.u8), b.receiver(b.u8), b.sharedMemory]) {
      refuses(schema, {}, { message: /only on a channel/ });
      assert.throws(() => b.decode(schema, new Uint8Array(5)), /only on a channel/);
    }
  });

  it('takes no missing property for Some(())', () => {
    const Flag = b.option(b.unit);
    refuses(b.struct({ flag: Flag }), {}, { path: 'value.flag' });
    refuses(b.option(Flag), {}, { path: 'value.some' });
    refuses(b.result(Flag, b.u8), { type: 'Ok' }, { path: 'value.value' });
    assert.deepEqual([...b.encode(b.struct({ flag: Flag }), { flag: undefined })], [1]);
  });

  it('refuses a Proxy of a collection that cannot be read, by its path', () => {
    refuses(b.tuple(b.set(b.u8)), [new Proxy(new Set(), {})], { path: 'value[0]' });
    refuses(b.tuple(b.map(b.u8, b.u8)), [new Proxy(new Map(), {})], { path: 'value[0]' });
  });
});
