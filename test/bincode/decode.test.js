const assert = require('node:assert/strict');
const b = require('ipc-channel/bincode');
const { randomValue, seeded } = require('./support/random');
const { formats } = require('./support/formats');
const { rustTypes } = require('./support/rust-types');
const { unhex } = require('./support/vectors');

const varint = { intEncoding: 'varint' };

describe('bincode decoding', () => {
  it('refuses invalid UTF-8, a bool of 2 and an unknown variant, with path and offset', () => {
    const schema = b.struct({ rows: b.vec(b.tuple(b.string, b.bool, rustTypes.Command)) });
    const cases = [
      ['01 02c328 01 00', 'value.rows[0][0]', 1, /UTF-8/],
      ['02 00 01 00 00 02 00', 'value.rows[1][1]', 5, /0 or 1, got 2/],
      ['01 00 01 04', 'value.rows[0][2]', 3, /no variant 4/],
      ['01 00 01 03 fc01000000', 'value.rows[0][2].value[0]', 4, /varint of up to 16 bits/],
      ['01 00 01 03 01 fb01', 'value.rows[0][2].value[1]', 5, /needed: 3, left: 2/],
    ];
    for (const [digits, path, offset, message] of cases) {
      const expected = { code: 'ERR_IPC_DECODE', path, offset, message };
      assert.throws(() => b.decode(schema, unhex(digits), varint), expected);
    }
  });

  it('refuses every prefix of a value, whatever was decoded before', () => {
    const below = seeded(1);
    const schema = rustTypes.Everything;
    for (const format of [...formats, ...formats]) {
      const bytes = format.encode(schema, randomValue(schema, below));
      format.decode(schema, bytes);
      for (let size = 0; size < bytes.length; size++) {
        const attempt = () => format.decode(schema, bytes.subarray(0, size));
        assert.throws(attempt, { code: 'ERR_IPC_DECODE', message: /ends too soon/ });
      }
    }
  });

  it('refuses leftover bytes unless they are allowed', () => {
    assert.throws(() => b.decode(b.u8, unhex('0102')), { code: 'ERR_IPC_DECODE', offset: 1 });
    assert.equal(b.decode(b.u8, unhex('0102'), { allowTrailingBytes: true, limit: 1 }), 1);
  });

  it('refuses a length of 2^60, or any other beyond the input, before the first item', () => {
    for (const length of [2n ** 60n, 2n ** 64n - 1n, 2n ** 32n, 2n ** 32n - 1n, 2n ** 21n]) {
      for (const format of formats) {
        const bytes = format.encode(b.tuple(b.u64, b.f32), [length, 0]);
        const refuses = (code) => (schema) =>
          assert.throws(() => format.decode(schema, bytes), { code, path: 'value', offset: 0 });
        const empty = [b.unit, b.struct({}), b.array(b.u8, 0), b.lazy(() => b.tuple(b.unit))];
        [b.string, b.bytes, b.vec(b.u8), b.set(b.u8), b.map(b.unit, b.u8)].forEach(
          refuses('ERR_IPC_DECODE'),
        );
        [...empty.map(b.vec), b.set(b.unit), b.map(b.unit, b.unit)].forEach(
          refuses('ERR_IPC_LIMIT'),
        );
      }
    }
  });

  it('counts the items of all collections together', () => {
    const schema = b.vec(b.vec(b.unit));
    const bytes = unhex('02 03 03');
    assert.equal(b.decode(schema, bytes, { ...varint, maxItems: 2 + 6 * 16 }).length, 2);
    const attempt = () => b.decode(schema, bytes, { ...varint, maxItems: 1 + 6 * 16 });
    assert.throws(attempt, { code: 'ERR_IPC_LIMIT', path: 'value[1]', message: /maxItems/ });
  });

  it('counts a Map, Set or Uint8Array as four more items, both ways', () => {
    for (const item of [b.map(b.u8, b.u8), b.set(b.u8), b.bytes]) {
      const bytes = unhex('02 00 00');
      const value = b.decode(b.vec(item), bytes, { ...varint, maxItems: 10 });
      assert.deepEqual(b.encode(b.vec(item), value, { ...varint, maxItems: 10 }), bytes);
      assert.throws(() => b.decode(b.vec(item), bytes, { ...varint, maxItems: 9 }), /maxItems/);
      assert.throws(() => b.encode(b.vec(item), value, { ...varint, maxItems: 9 }), /maxItems/);
    }
  });

  it('holds to the size limit', () => {
    const bytes = b.encode(rustTypes['(u8,String)'], [1, 'abc']);
    const attempt = () => b.decode(rustTypes['(u8,String)'], bytes, { limit: bytes.length - 1 });
    assert.throws(attempt, { code: 'ERR_IPC_LIMIT', path: 'value[1]', message: /limit option/ });
  });

  it('limits depth', () => {
    const List = b.struct({ next: b.option(b.lazy(() => List)) });
    const nested = (depth) => new Uint8Array(depth + 1).fill(1, 0, depth);
    assert.deepEqual(b.encode(List, b.decode(List, nested(1024))), nested(1024));
    const code = 'ERR_IPC_LIMIT';
    assert.throws(() => b.decode(List, nested(1025)), { code, offset: 1025, message: /maxDepth/ });
    assert.ok(b.decode(List, nested(1025), { maxDepth: 1025 }).next);
    const unlimited = () => b.decode(List, nested(500_000), { maxDepth: Infinity });
    assert.throws(unlimited, { code, message: /runtime/ });
  });

  it('reads a view anywhere in its buffer, into values with memory of their own', () => {
    for (const size of [3, 100, 10_000]) {
      const value = [new Uint8Array(size).fill(7), 1.5];
      const schema = b.tuple(b.bytes, b.f64);
      const padded = Buffer.concat([unhex('ff'), b.encode(schema, value), unhex('ff')]);
      const decoded = b.decode(schema, padded.subarray(1, -1));
      b.decode(b.bytes, padded.fill(0), { allowTrailingBytes: true });
      assert.deepEqual(decoded, value);
      assert.equal(decoded[0].buffer.byteLength, size);
    }
  });

  it('keeps Some(None) apart from None, also through lazy', () => {
    const schema = b.option(b.lazy(() => b.option(b.u8)));
    for (const [digits, value] of [
      ['00', null],
      ['0100', { some: null }],
      ['010105', { some: 5 }],
    ]) {
      assert.deepEqual(b.decode(schema, unhex(digits)), value);
      assert.deepEqual(b.encode(schema, value), unhex(digits));
    }
  });
});
