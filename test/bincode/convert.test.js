const assert = require('node:assert/strict');
const { channel } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const { KiB } = require('../support/messages');
const { suite } = require('../support/suite');
const { formats } = require('./support/formats');
const { recipes } = require('./support/recipes');

const Millis = b.convert(b.i64, {
  decode: (raw) => new Date(Number(raw)),
  encode: (date) => date.getTime(),
});
const decodingWith = (schema, decode) => b.convert(schema, { decode, encode: (value) => value });

suite('b.convert', () => {
  it('has the bytes of the schema inside it', () => {
    const dates = [new Date(-1), null, new Date(2 ** 41)];
    const schema = b.vec(b.option(Millis));
    for (const format of formats) {
      const bytes = format.encode(b.vec(b.option(b.i64)), [-1, null, 2 ** 41]);
      assert.deepEqual(format.encode(schema, dates), bytes);
      assert.equal(format.encodedSize(schema, dates), bytes.length);
      assert.deepEqual(format.decode(schema, bytes), dates);
    }
  });

  it('gives what a function throws a code and a path, and checks what encode returns', () => {
    const cause = new RangeError('not today');
    const fail = () => assert.fail(cause);
    const schema = b.struct({ id: b.u8, at: b.convert(b.u8, { decode: fail, encode: fail }) });
    const expected = { cause, path: 'value.at', message: /not today/ };
    assert.throws(() => b.encode(schema, { id: 1 }), { ...expected, code: 'ERR_IPC_ENCODE' });
    assert.throws(() => b.decode(schema, Uint8Array.of(1, 2)), {
      ...expected,
      code: 'ERR_IPC_DECODE',
      offset: 1,
    });
    assert.throws(() => b.encode(Millis, new Date(NaN)), { code: 'ERR_IPC_ENCODE' });
  });

  it('keeps Some apart from None', () => {
    const schema = b.option(decodingWith(b.option(b.u8), (raw) => raw));
    assert.deepEqual(b.decode(schema, b.encode(schema, { some: null })), { some: null });
    const sentinel = b.option(decodingWith(b.u8, () => null));
    assert.throws(() => b.decode(sentinel, Uint8Array.of(1, 0)), /pass for None/);
  });

  it('may itself encode and decode', () => {
    const Packed = b.convert(b.bytes, {
      decode: (bytes) => b.decode(b.string, bytes),
      encode: (text) => b.encode(b.string, text),
    });
    const schema = b.tuple(Packed, Packed, b.u8);
    const value = ['a', 'b'.repeat(100), 7];
    assert.deepEqual(b.decode(schema, b.encode(schema, value)), value);
  });

  it('fails if it detaches the input', () => {
    const bytes = new Uint8Array(8 * KiB);
    const detach = () => structuredClone(bytes, { transfer: [bytes.buffer] });
    const schema = b.tuple(decodingWith(b.u8, detach), b.u8);
    assert.throws(() => b.decode(schema, bytes, { allowTrailingBytes: true }), {
      code: 'ERR_IPC_DECODE',
    });
  });

  it('may receive from a channel while a message is being decoded', () => {
    const [words, inbox] = channel();
    const schema = b.tuple(
      decodingWith(b.u8, () => inbox.recvSync()),
      b.string,
    );
    const [tx, rx] = channel({ codec: b.codec(schema) });
    for (const text of ['first', 'second']) tx.send([0, text]);
    for (const text of ['first', 'second']) {
      words.send('x'.repeat(50));
      assert.deepEqual(rx.recvSync(), ['x'.repeat(50), text]);
    }
  });

  it('may reuse one large buffer for the values of a message', () => {
    const scratch = new Uint8Array(64 * KiB);
    const Filled = b.convert(b.bytes, {
      decode: (bytes) => bytes[0],
      encode: (n) => scratch.fill(n),
    });
    const [tx, rx] = channel({ codec: b.codec(b.vec(Filled)) });
    tx.send([1, 2]);
    assert.deepEqual(rx.recvSync(), [1, 2]);
  });

  it('may reuse the buffer of an earlier field', () => {
    const scratch = new Uint8Array(64 * KiB).fill(1);
    const Refill = b.convert(b.u8, { decode: (n) => n, encode: (n) => scratch.fill(n)[0] });
    const [tx, rx] = channel({ codec: b.codec(b.tuple(b.bytes, Refill)) });
    tx.send([scratch, 2]);
    assert.deepEqual(rx.recvSync(), [new Uint8Array(64 * KiB).fill(1), 2]);
  });

  it('fails a stream, and does not end it or skip, when it gives null or undefined', async () => {
    for (const nothing of [null, undefined]) {
      const decoder = b.decodeStream(decodingWith(b.u8, (raw) => raw || nothing));
      const reading = decoder.end(Uint8Array.of(1, 0, 2)).toArray();
      await assert.rejects(reading, { code: 'ERR_IPC_DECODE', offset: 1 });
    }
  });

  it('lets the recipes refuse what has no counterpart', () => {
    const { Duration, SystemTime, Uuid } = recipes;
    for (const [schema, value] of [
      [SystemTime, new Date(-1)],
      [SystemTime, new Date(NaN)],
      [Uuid, 'abc'],
    ]) {
      assert.throws(() => b.encode(schema, value), { code: 'ERR_IPC_ENCODE' });
    }
    const farOff = b.encode(Duration, { secs: 2n ** 60n, nanos: 0 });
    assert.throws(() => b.decode(SystemTime, farOff), { code: 'ERR_IPC_DECODE' });
    assert.throws(() => b.decode(Uuid, b.encode(b.bytes, new Uint8Array(15))), /16 bytes/);
  });
});
