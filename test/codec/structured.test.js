'use strict';

const assert = require('node:assert/strict');
const { createSecretKey } = require('node:crypto');
const vm = require('node:vm');
const fc = require('fast-check');
const { Attachment, MessageWriter, structuredCodec } = require('../../dist/internals');
const support = require('./structured-support');

const {
  HOT,
  HOTTEST,
  assertSameGraph,
  atEveryTier,
  decode,
  encode,
  graphs,
  roundTrip,
  runInChild,
} = support;

function assertClones(value) {
  const expected = structuredClone(value);
  atEveryTier(value, (copy) => assertSameGraph(copy, expected));
}

describe('structured codec: values', () => {
  it('agrees with structuredClone on random graphs', () => {
    const agrees = (value) => {
      const expected = structuredClone(value);
      // The first copy sends new keys one by one, the second as a shape.
      for (let i = 0; i < 2; i++) assertSameGraph(roundTrip(value), expected);
    };
    fc.assert(fc.property(graphs, agrees), { seed: 1, numRuns: 1500 });
  });

  it('carries strings on each side of every threshold', () => {
    for (const unit of ['a', 'ÿ', 'Ā', '\udc00']) {
      const lengths = [0, 1, 2, 3, 4, 11, 12, 13, 254, 255, 256, 4083, 4095, 4096, 4097, 70_000];
      const all = lengths.map((length) => unit.repeat(length));
      for (const text of all) assert.deepEqual(roundTrip([text, `${text}!`]), [text, `${text}!`]);
      assert.deepEqual(roundTrip(all), all);
    }
  });

  it('tells apart short strings that differ in one character', () => {
    for (let length = 1; length <= 12; length++) {
      for (let at = 0; at < length; at++) {
        const all = Array.from({ length: 256 }, (_, code) =>
          ('a'.repeat(at) + String.fromCharCode(code)).padEnd(length, 'a'),
        );
        assert.deepEqual(roundTrip(all), all);
      }
    }
  });

  it('keeps references among few and among many objects', () => {
    for (const count of [1, 4, 7, 8, 62, 63, 64, 65, 127, 128, 300]) {
      const nodes = Array.from({ length: count }, (_, id) => ({ id }));
      const value = [...nodes, ...nodes];
      nodes.at(-1).owner = value;
      assertClones(value);
    }
  });

  it('keeps references among tens of thousands of objects', () => {
    const nodes = Array.from({ length: 40_000 }, (_, id) => ({ id }));
    const [first, second] = roundTrip([nodes, [...nodes]]);
    assert.ok(second.every((node, id) => node === first[id] && node.id === id));
  });

  it('carries holes, huge sparse arrays and extra properties', () => {
    assertClones(Object.assign(new Array(3), { 1: 'a' }));
    assertClones(Object.assign(new Array(2), { 0: 'as many extras as holes', extra: 1 }));
    assertClones(Object.assign([], { [2 ** 32 - 2]: 'last', 5: 'first', [2 ** 32]: 'no index' }));
    assertClones(new Array(2 ** 32 - 1));
    assertClones(/(b)/.exec('abc'));
  });

  it('finds the holes and extra properties of long arrays', () => {
    for (const length of [127, 128, 1023, 1024, 4095, 4096]) {
      const make = () => Array.from({ length }, (_, i) => (length === 4096 ? `${i}` : i + 0.5));
      const holed = make();
      delete holed[length - 1];
      for (const value of [
        make(),
        holed,
        Object.assign(make(), { extra: [] }),
        make().with(3, {}),
      ]) {
        assert.deepEqual(roundTrip(value), value);
      }
    }
  });

  it('writes long arrays of numbers as runs, which needs util.inspect to show extra properties', () => {
    for (const [first, width] of [
      [1, 4],
      [0.5, 8],
    ]) {
      const make = () => Array.from({ length: 10_000 }, (_, i) => first + i);
      assert.equal(encode(make()).bytes.length, 12 + width * 10_000);
      const oddities = [-0, NaN, 0.25, 2 ** 31, undefined, '7', 7n];
      const spoilt = oddities.flatMap((odd) => [0, 4096, 9999].map((at) => make().with(at, odd)));
      for (const value of [make(), Object.assign(make(), { extra: 1 }), ...spoilt]) {
        assert.deepEqual(roundTrip(value), value);
      }
    }
  });

  it('carries objects with many keys, long keys and integer keys', () => {
    for (const count of [7, 8, 120, 121, 300]) {
      assertClones(Object.fromEntries(Array.from({ length: count }, (_, i) => [`k${i}`, i])));
    }
    for (const length of [127, 128]) {
      assertClones({ ['k'.repeat(length)]: 1, ['語'.repeat(length)]: 2 });
    }
    assertClones(Object.fromEntries([...'語彙集合体'].map((unit) => [unit.repeat(127), 1])));
    assertClones({ 1000: 'a', 2: 'b', [2 ** 32 - 2]: 'c' });
  });

  it('stays right when there are more shapes than the caches hold', () => {
    const rows = Array.from({ length: 10_000 }, (_, i) => ({ [`key${i}`]: i, next: i }));
    const value = rows.flatMap((row) => [{ ...row }, { ...row }, { ...row }, { common: 1 }]);
    assert.deepEqual(roundTrip(value), value);
  });

  it('treats keys as data in compiled code', () => {
    const keys = ['"', "'", '`${a}`', '\\', '\n', '\u2028', '*/', '\ud800', '', '"]; throw 1; //'];
    const value = Object.fromEntries(keys.map((key, i) => [key, i]));
    assertClones(value);
    assertClones([value, value]);
  });

  it('makes plain objects of class instances and null-prototype objects', () => {
    class Point {
      x = 1;
      get [Symbol.toStringTag]() {
        return 'Point';
      }
    }
    assertClones([
      new Point(),
      Object.assign(Object.create(null), { a: 1 }),
      Object.create({ b: 1 }),
    ]);
    assertClones([new (class extends Map {})([[1, 2]]), new (class extends Array {})(2)]);
    assertClones(Object.defineProperty({ [Symbol()]: 1, constructor: 2 }, 'hidden', { value: 3 }));
  });

  it("carries a class that is tagged as Web IDL's are, if it has properties", () => {
    class Tagged {}
    Object.defineProperty(Tagged.prototype, Symbol.toStringTag, { value: 'Tagged' });
    assert.throws(() => encode(new Tagged()), { code: 'ERR_IPC_ENCODE', message: /Tagged/ });
    for (const Class of [Tagged, class extends EventTarget {}]) {
      assert.deepEqual(roundTrip(Object.assign(new Class(), { a: 1 })), { a: 1 });
    }
  });

  it('carries process.env, and a Proxy as it presents itself', () => {
    assert.deepEqual(roundTrip(process.env), { ...process.env });
    assert.deepEqual(roundTrip(new Proxy({ a: new Proxy([1], {}) }, {})), { a: [1] });
  });

  it('carries values from another realm', () => {
    assertClones(
      vm.runInNewContext(`[{ a: [1] }, new Map([[1, 2]]), new Set([1]), new Date(5), /a/g,
        new Uint16Array(2), new ArrayBuffer(1), Object(1n), new (class { b = 1 })()]`),
    );
    assert.ok(roundTrip(vm.runInNewContext('new RangeError("far")')) instanceof RangeError);
  });

  it('passes attachments by index', () => {
    const [first, second] = [1, 2].map(() => new (class extends Attachment {})());
    const message = encode({ first, more: new Map([[second, first]]) });
    assert.equal(message.attached.length, 2);
    const copy = decode(message);
    assert.equal(copy.first, first);
    assert.equal(copy.more.get(second), first);
  });

  it('makes messages that stand alone', () => {
    const value = [{ fresh: 'one' }, { fresh: 'two' }];
    for (let i = 0; i < HOT; i++) encode(value);
    const hex = encode(value).bytes.toString('hex');
    runInChild(
      [],
      `({ decode }, assert) => assert.deepEqual(
        decode({ bytes: Buffer.from('${hex}', 'hex') }), ${JSON.stringify(value)})`,
    );
  });

  it('works where code generation is forbidden', () => {
    runInChild(['--disallow-code-generation-from-strings'], ({ atEveryTier }, assert) => {
      const value = { id: 1, tags: [{ name: 'a' }] };
      atEveryTier(value, (copy) => assert.deepEqual(copy, value));
    });
  });
});

describe('structured codec: large messages', () => {
  it('sends each rightly from a writer that grows and is put back', () => {
    const writer = new MessageWriter(Buffer.alloc(64));
    const { bytes, view } = writer;
    for (const length of [5000, 3, 100, 90_000, 5000]) {
      const value = Array.from({ length }, (_, i) => `item ${length - i}`);
      structuredCodec.write(value, Object.assign(writer, { bytes, view, offset: 0 }));
      assert.deepEqual(decode({ bytes: writer.bytes.subarray(0, writer.offset) }), value);
    }
  });
});

describe('structured codec: prototypes', () => {
  it('delivers __proto__ as an own key', () => {
    const make = () => JSON.parse('{ "__proto__": { "isAdmin": true } }');
    const shared = make();
    const descriptors = Object.getOwnPropertyDescriptors(shared);
    const keyed = [[], new Error()].map((target) => Object.defineProperties(target, descriptors));
    for (const value of [[make()], [shared, shared], keyed]) {
      atEveryTier(value, (copies) => {
        for (const copy of copies) {
          assert.equal(copy.isAdmin, undefined);
          assert.deepEqual(Object.entries(copy), [['__proto__', { isAdmin: true }]]);
        }
      });
    }
  });

  it('ignores setters and frozen properties on Object.prototype', () => {
    runInChild([], ({ atEveryTier }, assert) => {
      Object.defineProperty(Object.prototype, 'trap', { set: assert.fail });
      Object.prototype.inherited = 1;
      Object.freeze(Object.prototype);
      const row = { trap: 1, toString: 2 };
      for (const value of [[row], [row, row]]) {
        atEveryTier(value, ([copy]) => assert.deepEqual(Object.entries(copy), Object.entries(row)));
      }
    });
  });
});

describe('structured codec: errors', () => {
  it('keeps the class, message, stack, cause and own fields', () => {
    for (const Class of [
      Error,
      EvalError,
      RangeError,
      ReferenceError,
      SyntaxError,
      TypeError,
      URIError,
    ]) {
      const error = Object.assign(new Class('bad', { cause: new Error('root') }), {
        code: 'E_BAD',
      });
      const copy = roundTrip(error);
      assert.deepEqual(copy, error);
      assert.equal(copy.stack, error.stack);
      assert.equal(copy.cause.stack, error.cause.stack);
      assert.deepEqual(Object.keys(copy), ['code']);
    }
  });

  it('keeps the errors of an AggregateError, and a cause that is the error itself', () => {
    const error = new AggregateError([new TypeError('one'), 2], 'many');
    error.cause = error;
    const copy = roundTrip(error);
    assert.ok(copy instanceof AggregateError);
    assert.deepEqual(copy.errors, error.errors);
    assert.equal(copy.cause, copy);
  });

  it('keeps a name and code that a subclass has on its prototype', () => {
    class Expired extends RangeError {
      get code() {
        return 'E_EXPIRED';
      }
    }
    Expired.prototype.name = 'Expired';
    const copy = roundTrip(new Expired('late'));
    assert.equal(Object.getPrototypeOf(copy), RangeError.prototype);
    assert.deepEqual([copy.name, copy.code, copy.message], ['Expired', 'E_EXPIRED', 'late']);
  });

  it('carries system errors and DOMExceptions', () => {
    assert.throws(
      () => process.chdir('no such folder'),
      (error) => {
        assert.deepEqual({ ...roundTrip(error) }, { ...error });
        return true;
      },
    );
    const { reason } = AbortSignal.abort();
    const copy = roundTrip(reason);
    assert.ok(copy instanceof DOMException);
    for (const key of ['name', 'message', 'code', 'stack']) assert.equal(copy[key], reason[key]);
  });

  it('invents no stack, and leaves Error.stackTraceLimit as it was', () => {
    const { stackTraceLimit } = Error;
    const error = new Error();
    delete error.stack;
    assert.deepEqual(Reflect.ownKeys(roundTrip(error)), []);
    assert.equal(Error.stackTraceLimit, stackTraceLimit);
  });
});

describe('structured codec: refusals', () => {
  const detached = new ArrayBuffer(8);
  structuredClone(detached, { transfer: [detached] });
  const refused = [
    ['function', () => {}],
    ['symbol', Symbol()],
    ['symbol', Object(Symbol())],
    ['SharedArrayBuffer', new SharedArrayBuffer(8)],
    ['SharedArrayBuffer', new Int32Array(new SharedArrayBuffer(8))],
    ['SharedArrayBuffer', Buffer.from(new SharedArrayBuffer(8))],
    ['detached', detached],
    ['Promise', Promise.resolve()],
    ['Promise', vm.runInNewContext('Promise.resolve()')],
    ['WeakMap', new WeakMap()],
    ['WeakSet', new (class extends WeakSet {})()],
    ['WeakRef', new WeakRef({})],
    ['Array Iterator', [].values()],
    ['Generator', (function* () {})()],
    ['Intl.Collator', new Intl.Collator()],
    ['Map', new Proxy(new Map(), {})],
    ['URL', new URL('file:///')],
    ['Blob', new Blob([])],
    ['AbortController', new AbortController()],
    ['KeyObject', createSecretKey(Buffer.alloc(8))],
  ];

  it('names what it refuses, and where', () => {
    for (const [name, culprit] of refused) {
      assert.throws(() => encode({ rows: [0, { item: culprit }] }), {
        code: 'ERR_IPC_ENCODE',
        path: 'value.rows[1].item',
        message: new RegExp(`${name}.*value\\.rows\\[1\\]\\.item`),
      });
    }
  });

  it('finds the path through every container, compiled or not', () => {
    const bad = Symbol();
    const paths = [
      ['value', bad],
      ['value["a b"][3]', { before: 1, 'a b': { 3: bad }, after: 2 }],
      ['value.extra', Object.assign([], { extra: bad })],
      ['value.keys()[0]', new Map([[bad, 1]])],
      ['value.values()[0].values()[1]', new Map([[1, new Set([1, bad])]])],
      ['value.cause', new Error('', { cause: bad })],
    ];
    for (const [path, value] of paths) {
      for (let i = 0; i < HOTTEST; i++) assert.throws(() => encode(value), { path });
    }
  });
});

describe('structured codec: getters', () => {
  const withGetter = (get, target = {}, key = 'got') =>
    Object.defineProperty(target, key, { get, enumerable: true });

  it('calls each once', () => {
    let calls = 0;
    const value = [withGetter(() => ++calls), withGetter(() => ++calls, [], 0)];
    for (let i = 0; i < HOTTEST; i++) {
      assert.deepEqual(roundTrip(value), [{ got: 2 * i + 1 }, [2 * i + 2]]);
    }
  });

  it('lets what one throws pass unchanged', () => {
    let inner;
    assert.throws(
      () => encode([Symbol()]),
      (error) => Boolean((inner = error)),
    );
    for (const thrown of [new RangeError('mine'), 'text', inner]) {
      const value = withGetter(() => {
        throw thrown;
      });
      for (let i = 0; i < HOTTEST; i++) {
        assert.throws(
          () => encode({ value }),
          (error) => error === thrown,
        );
      }
    }
    assert.equal(inner.path, 'value[0]');
  });

  it('lets one send and receive the same shapes and objects', () => {
    const row = () => ({ text: 'long enough for a text block' });
    const shared = row();
    const value = [shared, withGetter(() => roundTrip([{ other: 1 }, shared])), row(), shared];
    assertClones(value);
  });

  it('survives one that changes what is being sent', () => {
    const map = new Map();
    map
      .set(
        0,
        withGetter(() => map.delete(1)),
      )
      .set(1, 'one');
    const array = [withGetter(() => (array.length = 0)), 'two'];
    assert.deepEqual(roundTrip([map, array]), [
      new Map([
        [0, { got: true }],
        [1, 'one'],
      ]),
      [{ got: 0 }, undefined],
    ]);
  });
});
