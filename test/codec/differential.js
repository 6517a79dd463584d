'use strict';

// Holds the default codec against structuredClone, in whatever host has loaded this module.

const assert = require('node:assert/strict');
const { types } = require('node:util');

/** Each is evaluated in some realm. */
const BUILT_INS = [
  'new Map([[1, { a: 2 }]])',
  'new Set(["a"])',
  'new Date(5)',
  '/a\\/b/giu',
  'Object(1.5)',
  'Object("text")',
  'Object(true)',
  'Object(7n)',
  'Uint8Array.of(1, 2).buffer',
  'Int16Array.of(1, -2)',
  'new DataView(Uint8Array.of(3, 4).buffer)',
  '[1, , 3]',
  'new Error("plain", { cause: [1] })',
];
const OPAQUE = ['Promise.resolve()', 'new WeakMap()', 'new WeakSet()', 'new SharedArrayBuffer(1)'];

const lie = (key, value) => (x) => `Object.defineProperty(${x}, ${key}, { value: ${value} })`;
const DISGUISES = [
  (x) => x,
  (x) => `Object.setPrototypeOf(${x}, null)`,
  (x) => `Object.setPrototypeOf(${x}, Object.prototype)`,
  (x) => `Object.setPrototypeOf(${x}, class Other {}.prototype)`,
  lie('Symbol.toStringTag', '"Object"'),
  lie('"constructor"', 'Object'),
  lie('"valueOf"', '() => 0'),
  lie('"getTime"', '() => 0'),
  lie('"source"', '"lie"'),
  lie('"byteLength"', '1'),
  lie('Symbol.iterator', 'function* () {}'),
];
const disguised = (sources) => sources.flatMap((x) => DISGUISES.map((disguise) => disguise(x)));

const CARRIED = [
  ...disguised(BUILT_INS),
  '({ a: [{}, { toString: 1, constructor: 2 }], b: "a string of some length", 7: null })',
  'new TypeError("bad")',
  'new (class Late extends RangeError {})("late")',
  'new (class extends Map {})([[1, 2]])',
  'new (class extends Date {})(9)',
  'new (class Empty {})()',
  'new (class Point { x = 1; #hidden = 2 })()',
  'Object.assign(Object.create(Object.freeze(Object.assign(Object.create({}), { [Symbol.toStringTag]: "Mine" }))), { a: 1 })',
  'Object.assign(Object.create(Object.defineProperty({}, Symbol.toStringTag, { value: "Map" })), { a: 1 })',
  'Object.defineProperty({ a: 1 }, Symbol.toStringTag, { value: "Date" })',
  'new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 }), 0, 4)',
  'Array.from({ length: 2000 }, (_, i) => i / 3)',
  'Object.assign(Array.from({ length: 2000 }, (_, i) => i / 3), { 7: "seven", extra: 1 })',
  // On Windows, structuredClone runs out of stack sooner.
  `Array.from({ length: ${process.platform === 'win32' ? 500 : 1500} }).reduce((next) => ({ next }), null)`,
];

const shrunk = (view) =>
  `((b, v = ${view}) => (b.resize(3), v))(new ArrayBuffer(4, { maxByteLength: 4 }))`;
const REFUSED = [
  ...disguised(OPAQUE),
  'new WeakRef({})',
  'new FinalizationRegistry(() => {})',
  'new Intl.Collator()',
  '[1].values()',
  'Object.assign([1].values(), { a: 1 })',
  '(function* () {})()',
  'Object(Symbol())',
  'new Proxy(new Map([[1, 2]]), {})',
  'new Proxy(new Date(), {})',
  '(({ proxy, revoke }) => (revoke(), proxy))(Proxy.revocable({}, {}))',
  'new Error("", { cause: () => {} })',
  shrunk('new Uint8Array(b, 0, 4)'),
  shrunk('new Uint8Array(b, 4)'),
  shrunk('new DataView(b, 0, 4)'),
];

/** Node's classes, of which structuredClone refuses some, clones some and empties the rest. */
function hostObjects() {
  return [
    new URL('file:///a'),
    Object.assign(new URL('file:///a'), { note: 1 }),
    new URLSearchParams('a=1'),
    new Headers({ a: '1' }),
    new Blob(['a']),
    new AbortController().signal,
    new TextDecoder(),
    new ReadableStream(),
    require('node:crypto').createSecretKey(Buffer.alloc(8)),
    new (require('node:net').BlockList)(),
    new (require('node:net').SocketAddress)(),
    require('node:perf_hooks').createHistogram(),
  ];
}

/** A flat account of a copy, the same in every realm. */
function account(root) {
  const objects = [root];
  const name = (value) => {
    if (typeof value !== 'object' || value === null) return `${typeof value} ${value}`;
    return `#${objects.includes(value) ? objects.indexOf(value) : objects.push(value) - 1}`;
  };
  const partsOf = (value) => {
    if (types.isMap(value) || types.isSet(value)) return [...value.entries()].flat();
    if (types.isDate(value) || types.isBoxedPrimitive(value)) return [value.valueOf()];
    if (types.isRegExp(value)) return [value.source, value.flags];
    if (types.isAnyArrayBuffer(value)) return [...new Uint8Array(value)];
    if (ArrayBuffer.isView(value)) return [value.byteOffset, value.byteLength, value.buffer];
    if (types.isNativeError(value)) return [value.name, value.message, value.cause];
    return [value.length, ...Object.entries(value).flat()];
  };
  const lines = [];
  for (const value of objects) {
    lines.push(`${Object.prototype.toString.call(value)} ${partsOf(value).map(name)}`);
  }
  return lines;
}

/** `evaluate` makes a value from its source. */
function compare({ encode, roundTrip }, evaluate) {
  for (const source of CARRIED) {
    const value = { item: evaluate(source) };
    const [actual, expected] = [roundTrip(value), structuredClone(value)];
    assert.deepEqual(account(actual), account(expected), source);
  }
  const refusal = { code: 'ERR_IPC_ENCODE', path: /^value\.item(\.\w+)?$/ };
  for (const source of REFUSED) {
    const item = evaluate(source);
    if (!types.isSharedArrayBuffer(item))
      assert.throws(() => structuredClone(item), { message: /./ }, source);
    assert.throws(() => encode({ item }), refusal, source);
  }
  for (const item of hostObjects()) {
    assert.throws(() => encode({ item }), refusal, item.constructor.name);
  }
}

module.exports = { compare };
