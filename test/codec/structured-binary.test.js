'use strict';

const assert = require('node:assert/strict');
const fc = require('fast-check');
const { MIN_ATTACHED_BYTES } = require('../../dist/internals');
const { decode, encode, roundTrip, runInChild } = require('./structured-support');

const bytesOf = (view) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

describe('structured codec: binary data', () => {
  it('keeps a Buffer a Buffer, in memory of its own and without its pool', () => {
    const buffer = Buffer.from('secret|public|secret').subarray(7, 13);
    assert.ok(!encode(buffer).bytes.includes('secret'));
    const [copy, again] = roundTrip([buffer, buffer]);
    assert.deepEqual(copy, buffer);
    assert.equal(copy.buffer.byteLength, 6);
    assert.equal(again, copy);
  });

  it('attaches bytes from the threshold on, without copying them first', () => {
    for (const size of [0, 1, MIN_ATTACHED_BYTES - 1, MIN_ATTACHED_BYTES]) {
      const buffer = Buffer.alloc(size + 8, 'pattern').subarray(8);
      for (const value of [buffer, bytesOf(buffer)]) {
        const message = encode(value);
        const sources = message.attached.map((bytes) => bytes.buffer === buffer.buffer);
        assert.deepEqual(sources, size < MIN_ATTACHED_BYTES ? [] : [true]);
        const copy = decode(message);
        assert.deepEqual(copy, value);
        assert.equal(copy.buffer.byteLength, size);
      }
    }
  });

  it('sends only the bytes that views cover, and keeps their overlaps', () => {
    const classes = [DataView, Uint8Array, Int16Array, Uint32Array, BigInt64Array];
    const placed = fc.tuple(fc.constantFrom(...classes), fc.nat(20), fc.nat(6));
    const holds = (placements) => {
      // Each byte holds its own position plus one, so it shows where it came from.
      const { buffer } = Uint8Array.from({ length: 250 }, (_, i) => i + 1);
      const views = placements.map(([View, start, length]) => {
        return new View(buffer, start * (View.BYTES_PER_ELEMENT ?? 1), length);
      });
      const copies = roundTrip(views);
      assert.deepEqual(copies, views);
      assert.equal(new Set(copies.map((copy) => copy.buffer)).size, 1);
      const covered = new Set(views.flatMap((view) => [...bytesOf(view)]));
      const sent = [...new Uint8Array(copies[0].buffer)].filter((byte) => byte !== 0);
      assert.deepEqual(
        sent,
        [...covered].sort((a, b) => a - b),
      );
    };
    fc.assert(fc.property(fc.array(placed, { minLength: 1 }), holds), { seed: 2, numRuns: 500 });
  });

  it('keeps a resizable ArrayBuffer resizable', () => {
    const buffer = new ArrayBuffer(2, { maxByteLength: 1000 });
    new Uint8Array(buffer).set([1, 2]);
    const copy = roundTrip(buffer);
    assert.deepEqual([copy, copy.maxByteLength], [buffer, 1000]);
  });

  it('refuses a view whose buffer a later getter detaches', () => {
    const view = new Uint8Array(8);
    const value = {
      view,
      get later() {
        return structuredClone(view.buffer, { transfer: [view.buffer] }).byteLength;
      },
    };
    assert.throws(() => encode(value), { code: 'ERR_IPC_ENCODE', message: /detached/ });
  });

  it('refuses a large Buffer whose memory a later getter shrinks', () => {
    const memory = new ArrayBuffer(MIN_ATTACHED_BYTES, { maxByteLength: MIN_ATTACHED_BYTES });
    const shrink = Object.defineProperty({}, 'now', {
      enumerable: true,
      get: () => memory.resize(1),
    });
    assert.throws(() => encode([Buffer.from(memory), shrink]), { code: 'ERR_IPC_ENCODE' });
  });

  it('hands over a gibibyte without touching it', () => {
    const { bytes, attached } = encode({ data: new Float64Array(2 ** 27) });
    assert.ok(bytes.length < 100);
    assert.equal(attached[0].length, 2 ** 30);
  });

  it('does not let a kept string keep its message alive', () => {
    runInChild(['--expose-gc'], ({ roundTrip }, assert) => {
      const used = () => (gc(), process.memoryUsage().heapUsed);
      const before = used();
      const kept = [];
      for (let i = 0; i < 50; i++) {
        kept.push(roundTrip(Array.from({ length: 1000 }, () => 'text'.repeat(100)))[500]);
      }
      assert.ok(used() - before < 5e6, 'the messages held 20 MB of text');
      assert.equal(kept.length, 50);
    });
  });
});
