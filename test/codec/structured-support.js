'use strict';

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fc = require('fast-check');
const {
  MessageReader,
  MessageWriter,
  missingAttachment,
  structuredCodec,
} = require('../../dist/internals');

/** More than enough uses of a shape for it to be compiled. */
const HOT = 100;
/** The same for the code with every field in line. */
const HOTTEST = 2200;

/** Encodes as a channel would. The buffer starts small and dirty, to exercise its growth. */
function encode(value) {
  const writer = new MessageWriter(Buffer.alloc(16, 0xee));
  structuredCodec.write(value, writer);
  const bytes = writer.bytes.subarray(0, writer.offset);
  return { bytes, attached: [...(writer.attachments?.keys() ?? [])] };
}

/** Decodes from a buffer that holds `leftovers` past the message and is overwritten afterwards. */
function decode({ bytes, attached = [] }, leftovers = Buffer.alloc(0)) {
  const copy = Buffer.allocUnsafeSlow(bytes.length + leftovers.length);
  copy.set(bytes);
  copy.set(leftovers, bytes.length);
  const reader = new MessageReader(copy);
  reader.end = bytes.length;
  const take = (index) => attached[index] ?? missingAttachment(index);
  reader.attachments = {
    take,
    takeBytes: (index) => Buffer.from(new Uint8Array(take(index)).buffer),
  };
  const value = structuredCodec.read(reader);
  copy.fill(0xdd);
  return value;
}

const roundTrip = (value) => decode(encode(value));

/** Runs `check` on copies of `value` made before and after its shapes are cached and compiled. */
function atEveryTier(value, check) {
  for (let i = 0; i < HOTTEST; i++) {
    const copy = roundTrip(value);
    if (i < HOT / 4 || i > HOTTEST - 4) check(copy);
  }
}

/** Stricter than deepEqual: the order of keys and entries, and which objects are the same one. */
function assertSameGraph(actual, expected, pairs = new Map(), paired = new Set()) {
  if (typeof expected !== 'object' || expected === null) return assert.equal(actual, expected);
  if (pairs.has(expected)) return assert.ok(pairs.get(expected) === actual, 'sharing was lost');
  assert.ok(!paired.has(actual), 'distinct objects were merged');
  pairs.set(expected, actual);
  paired.add(actual);
  const same = (a, b) => assertSameGraph(a, b, pairs, paired);

  assert.equal(Object.getPrototypeOf(actual), Object.getPrototypeOf(expected));
  if (expected instanceof Date) return same(actual.getTime(), expected.getTime());
  if (expected instanceof Map || expected instanceof Set) return same([...actual], [...expected]);
  if (ArrayBuffer.isView(expected)) {
    same(actual.byteOffset, expected.byteOffset);
    same(actual.byteLength, expected.byteLength);
    return same(actual.buffer, expected.buffer);
  }
  if (!Array.isArray(expected) && Object.getPrototypeOf(expected) !== Object.prototype) {
    return assert.deepEqual(actual, expected);
  }
  assert.deepEqual(Reflect.ownKeys(actual), Reflect.ownKeys(expected));
  for (const key of Reflect.ownKeys(expected)) same(actual[key], expected[key]);
}

const anyUnit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const strings = fc.oneof(
  fc.string({ maxLength: 20 }),
  fc.string({ unit: anyUnit, maxLength: 20 }),
  fc.constantFrom('é', 'ÿ\0', '\ud800', 'x'.repeat(300), '語'.repeat(2100)),
);
const keys = fc.oneof(
  fc.constantFrom('a', 'b', 'c', '__proto__', 'constructor', 'toString', '0', '7', '4294967294'),
  strings,
);
const leaves = fc.oneof(
  fc.constantFrom(undefined, null, true, false, -0, 127, 128, 2 ** 31, -(2 ** 31)),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  strings,
  fc.date(),
  fc.oneof(fc.double(), fc.boolean(), fc.bigInt(), strings).map(Object),
  fc.constantFrom('', 'gi', 'dsuy').map((flags) => new RegExp('^a/[b-d]+\\n', flags)),
  fc.oneof(fc.int8Array(), fc.uint16Array(), fc.float64Array(), fc.bigInt64Array()),
  fc.uint8Array({ minLength: 8 }).map(({ buffer }) => {
    return [new DataView(buffer, 1, 3), buffer, new Int16Array(buffer, 2, 2)];
  }),
);
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    leaves,
    fc.array(tie('tree'), { maxLength: 5 }),
    fc.sparseArray(tie('tree'), { maxLength: 1000, maxNumElements: 3 }),
    fc.array(fc.tuple(keys, tie('tree')), { maxLength: 9 }).map(Object.fromEntries),
    fc.record({ id: tie('tree'), name: strings }),
    fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 3 }).map((all) => new Map(all)),
    fc.array(tie('tree'), { maxLength: 3 }).map((all) => new Set(all)),
  ),
}));

/** Adds links between the objects of a tree, which makes cycles, sharing and keyed arrays. */
function entangle([root, links]) {
  const objects = [];
  (function collect(value) {
    if (typeof value !== 'object' || value === null) return;
    objects.push(value);
    const isCollection = value instanceof Map || value instanceof Set;
    for (const child of isCollection ? value.values() : Object.values(value)) collect(child);
  })(root);
  for (const [i, j] of objects.length > 0 ? links : []) {
    const [from, to] = [objects[i % objects.length], objects[j % objects.length]];
    if (from instanceof Map) from.set(to, to);
    else if (from instanceof Set) from.add(to);
    else if (Array.isArray(from) || Object.getPrototypeOf(from) === Object.prototype)
      from.link = to;
  }
  return root;
}

const graphs = fc
  .tuple(tree, fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 2 }))
  .map(entangle);

/** Runs `fn` in a new process, giving it this module and `assert`. */
function runInChild(flags, fn) {
  const source = `(${fn})(require(${JSON.stringify(__filename)}), require('node:assert/strict'))`;
  const child = spawnSync(process.execPath, [...flags, '-e', source], { encoding: 'utf8' });
  assert.equal(child.status, 0, child.stderr);
}

/** Gives `load` a `require` that has forgotten every module. For use in a child. */
function loadCopy(load) {
  for (const file of Object.keys(require.cache)) delete require.cache[file];
  return load(require);
}

module.exports = {
  HOT,
  HOTTEST,
  assertSameGraph,
  atEveryTier,
  decode,
  encode,
  graphs,
  loadCopy,
  roundTrip,
  runInChild,
};
