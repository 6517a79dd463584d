const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Readable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { setImmediate } = require('node:timers/promises');
const zlib = require('node:zlib');
const b = require('ipc-channel/bincode');
const { randomValue, seeded, times } = require('./support/random');
const { formats } = require('./support/formats');
const { rustTypes } = require('./support/rust-types');
const { unhex } = require('./support/vectors');

const Row = b.tuple(rustTypes.Everything, rustTypes.Tree, b.vec(b.unit));
const rows = (count, below = seeded(count)) => times(count, () => randomValue(Row, below));

function cut(bytes, size) {
  return times(Math.ceil(bytes.length / size), (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

function decodeChunks(schema, chunks, options, format = b) {
  return Readable.from(chunks).pipe(format.decodeStream(schema, options)).toArray();
}

describe('bincode streams', () => {
  it('carry values through zlib and a file', async () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bincode-'));
    const file = path.join(folder, 'rows.gz');
    const values = rows(2000);
    try {
      await pipeline(values, b.encodeStream(Row), zlib.createGzip(), fs.createWriteStream(file));
      const decoder = b.decodeStream(Row);
      const reading = pipeline(fs.createReadStream(file), zlib.createGunzip(), decoder);
      assert.deepEqual((await Promise.all([decoder.toArray(), reading]))[0], values);
      const expected = Buffer.concat(values.map((value) => b.encode(Row, value)));
      assert.deepEqual(zlib.gunzipSync(fs.readFileSync(file)), expected);
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });

  it('take chunks cut at any byte', async () => {
    const values = rows(2);
    for (const format of formats) {
      const bytes = Buffer.concat(values.map((value) => format.encode(Row, value)));
      for (let at = 1; at < bytes.length; at++) {
        const chunks = [bytes.subarray(0, at), bytes.subarray(at)];
        assert.deepEqual(await decodeChunks(Row, chunks, undefined, format), values);
      }
    }
  });

  it('give a value with its last byte, and no sooner', async () => {
    for (const format of formats) {
      const decoder = format.decodeStream(Row);
      for (const value of rows(20)) {
        for (const chunk of cut(format.encode(Row, value), 1)) {
          assert.equal(decoder.read(), null);
          decoder.write(chunk);
        }
        assert.deepEqual(decoder.read(), value);
      }
    }
  });

  it('read each item a fixed number of times, however many chunks a value comes in', async () => {
    const schema = b.vec(b.option(b.f64));
    const value = times(5000, (_, i) => i);
    const { getFloat64 } = DataView.prototype;
    let reads = 0;
    DataView.prototype.getFloat64 = function (...args) {
      reads++;
      return getFloat64.apply(this, args);
    };
    try {
      assert.deepEqual(await decodeChunks(schema, cut(b.encode(schema, value), 7)), [value]);
    } finally {
      DataView.prototype.getFloat64 = getFloat64;
    }
    assert.ok(reads >= value.length && reads <= 3 * value.length, `${reads} reads`);
  });

  it('fail if the input ends inside a value, with the offset in the whole stream', async () => {
    const bytes = new Uint8Array(100_003);
    const expected = { code: 'ERR_IPC_DECODE', offset: 100_002, path: 'value[1]' };
    await assert.rejects(decodeChunks(b.tuple(b.u16, b.u16), cut(bytes, 999)), expected);
    assert.deepEqual(await decodeChunks(b.u16, []), []);
  });

  it('deliver every value before a fault, even to a slow reader', async () => {
    for (const count of [1, 16, 40]) {
      const decoder = b.decodeStream(b.bool);
      decoder.write(new Uint8Array(count + 1).fill(2, count));
      const received = [];
      const reading = async () => {
        for await (const value of decoder) received.push(await setImmediate(value));
      };
      await assert.rejects(reading, { code: 'ERR_IPC_DECODE', offset: count });
      assert.deepEqual(received, new Array(count).fill(false));
    }
  });

  it('fail without waiting for more input, once a value is wrong or over a limit', async () => {
    const List = b.option(b.lazy(() => b.tuple(List)));
    const cases = [
      [b.bytes, {}, '00 00 00 00 00 00 00 10', 'ERR_IPC_LIMIT'],
      [b.vec(b.unit), {}, '00 00 00 40 00 00 00 00', 'ERR_IPC_LIMIT'],
      [b.string, { limit: 100 }, '5d 00 00 00 00 00 00 00', 'ERR_IPC_LIMIT'],
      [b.tuple(List), { limit: 3 }, '01 01 01', 'ERR_IPC_LIMIT'],
      [b.tuple(List), { maxDepth: 2 }, '01 01 01', 'ERR_IPC_LIMIT'],
      [b.tuple(List), {}, '01 01 02', 'ERR_IPC_DECODE'],
    ];
    for (const [schema, options, digits, code] of cases) {
      const decoder = b.decodeStream(schema, options).resume();
      for (const chunk of cut(unhex(digits), 1)) decoder.write(chunk);
      assert.equal((await once(decoder, 'error'))[0].code, code);
    }
  });

  it('apply the limit to each value, not to the stream', async () => {
    const values = await decodeChunks(b.u32, cut(new Uint8Array(400), 3), { limit: 4 });
    assert.equal(values.length, 100);
  });

  it('decode no further than the reader has room for', async () => {
    const decoder = b.decodeStream(b.u8);
    decoder.end(new Uint8Array(10_000));
    await setImmediate();
    assert.equal(decoder.readableLength, decoder.readableHighWaterMark);
    assert.equal((await decoder.toArray()).length, 10_000);
  });

  it('fail on a value that does not fit', async () => {
    const writing = pipeline([1, 256], b.encodeStream(b.u8), (bytes) => bytes.toArray());
    await assert.rejects(writing, { code: 'ERR_IPC_ENCODE' });
  });

  it('refuse schemas whose values a stream cannot carry', () => {
    for (const make of [b.encodeStream, b.decodeStream]) {
      assert.throws(() => make(b.lazy(() => b.option(b.u8))), /cannot carry null/);
      assert.throws(() => make(b.struct({})), /take no bytes/);
    }
  });
});
