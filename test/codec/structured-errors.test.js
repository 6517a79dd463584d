'use strict';

const assert = require('node:assert/strict');
const vm = require('node:vm');
const fc = require('fast-check');
const { Attachment, MIN_ATTACHED_BYTES } = require('../../dist/internals');
const { assertSameGraph, decode, encode, graphs, roundTrip } = require('./structured-support');

const errorWith = (fields) => Object.assign(new Error('failed'), fields);
const unsendable = () => {};

describe('structured codec: fields of an error that cannot be sent', () => {
  it('are left out, and the others kept', () => {
    const error = errorWith({
      status: 500,
      retry: unsendable,
      config: { url: '/', transform: [unsendable] },
      request: new URL('file:///'),
      tag: Symbol(),
      body: { inner: errorWith({ retry: unsendable, code: 'E_INNER' }) },
    });
    Object.defineProperty(error, 'lazy', { enumerable: true, get: assert.fail });
    const copy = roundTrip(error);
    assert.deepEqual(Object.keys(copy), ['status', 'body']);
    assert.deepEqual([copy.message, copy.stack], [error.message, error.stack]);
    assert.deepEqual({ ...copy.body.inner }, { code: 'E_INNER' });
  });

  it('leave no trace on the rest of the message, though it shares their objects', () => {
    const holds = (count, before, dropped, after) => {
      const filler = Array.from({ length: count }, (_, id) => ({ id }));
      const more = Array.from({ length: 150 }, (_, at) => ({ at }));
      const error = errorWith({ field: [before, dropped, more, after, unsendable] });
      const rest = [filler, before, [after, dropped, more, filler.at(-1)]];
      const copy = roundTrip(rest.toSpliced(2, 0, error));
      assert.deepEqual(Object.keys(copy[2]), []);
      assertSameGraph(copy.toSpliced(2, 1), structuredClone(rest));
    };
    const counts = fc.constantFrom(0, 3, 4, 5, 100, 123, 124, 125, 4090);
    fc.assert(fc.property(counts, graphs, graphs, graphs, holds), { seed: 5, numRuns: 200 });
  });

  it('send none of their bytes or ends', () => {
    const [kept, dropped] = [1, 2].map(() => new (class extends Attachment {})());
    const memory = Uint8Array.from(Buffer.from('public secret'));
    const secrets = [memory.subarray(7), memory.buffer, 'a secret of some length'];
    const field = [dropped, Buffer.alloc(MIN_ATTACHED_BYTES), secrets, unsendable];
    const message = encode([kept, memory.subarray(0, 6), errorWith({ field })]);
    assert.ok(message.attached.length === 1 && message.attached[0] === kept);
    assert.ok(!message.bytes.includes('secret'));
    assert.equal(Buffer.from(decode(message)[1].buffer).toString(), 'public');
  });

  it('are left out at any depth', () => {
    let error;
    for (let i = 0; i < 500; i++) error = errorWith({ cause: error, config: { a: [unsendable] } });
    let count = 0;
    for (let copy = roundTrip(error); copy; copy = copy.cause, count++) {
      assert.deepEqual(Object.keys(copy), ['cause']);
    }
    assert.equal(count, 500);
  });

  it('are tried once, however many errors lead to them', () => {
    let error = new Error();
    for (let i = 0; i < 50; i++)
      error = errorWith({ a: [error, unsendable], b: [error, Symbol()] });
    assert.deepEqual(Object.keys(roundTrip(error)), []);
  });

  it('are left out of an error that only inherits from Error, in any realm', () => {
    const source = `Object.assign(Object.create(TypeError.prototype), { message: 'old', f() {} })`;
    for (const error of [vm.runInThisContext(source), vm.runInNewContext(source)]) {
      const copy = roundTrip(error);
      assert.ok(copy instanceof TypeError);
      assert.deepEqual({ ...copy }, { message: 'old' });
    }
  });
});
