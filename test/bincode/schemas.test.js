const assert = require('node:assert/strict');
const b = require('ipc-channel/bincode');
const postcard = require('ipc-channel/postcard');
const { formats } = require('./support/formats');

describe('bincode schemas', () => {
  it('refuse names that JavaScript would reorder', () => {
    for (const make of [b.struct, b.enum]) {
      for (const name of ['0', '17', '4294967294', Symbol('a')]) {
        assert.throws(() => make({ a: b.u8, [name]: b.u8 }), TypeError);
      }
    }
  });

  it('treat every other name as data', () => {
    const names = ['__proto__', 'constructor', '', '01', '-1', '4294967295', '\u2028', '\ud800'];
    names.push('"]; throw 1; //', "'", '\\', '`${a}`', '*/', '\n', 'value0', 'write0');
    const members = Object.fromEntries(names.map((name) => [name, b.u8]));
    const value = Object.fromEntries(names.map((name, index) => [name, index]));
    const bytes = b.encode(b.struct(members), value);
    assert.deepEqual([...bytes], [...names.keys()]);
    assert.deepEqual(b.decode(b.struct(members), bytes), value);
    const Enum = b.enum(members);
    for (const type of names) {
      assert.deepEqual(b.decode(Enum, b.encode(Enum, { type, value: 1 })), { type, value: 1 });
    }
  });

  it('refuse wrong arguments', () => {
    const wrongType = [
      () => b.vec(),
      () => b.option('u8'),
      () => b.map(b.u8),
      () => b.tuple([b.u8]),
      () => b.array(b.u8, '2'),
      () => b.struct([b.u8]),
      () => b.struct(b.u8),
      () => b.struct({ __proto__: b.u8 }),
      () => b.enum({ A: null }),
      () => b.lazy(b.u8),
      () => b.sender(),
      () => b.convert(b.u8),
      () => b.convert(b.u8, { decode: Number }),
      () => b.convert({ decode: Number, encode: Number }),
      ...[undefined, b.f32, Array, Buffer, DataView, class Float32Array {}].map(
        (type) => () => b.typedArray(type),
      ),
      () => b.typedArray(Uint8Array, '2'),
      () => postcard.encode(b.u8, 1, { intEncoding: 'varint' }),
      () => postcard.codec(b.u8, { endian: 'little' }),
      () => b.codec({}),
      () =>
        b.encode(
          b.lazy(() => 1),
          1,
        ),
      () => b.decode(b.u8, [1]),
      ...[
        null,
        'varint',
        { intEncoding: 'var' },
        { endian: 'be' },
        { limit: '1' },
        { allowTrailingBytes: 1 },
      ].map((options) => () => b.encode(b.u8, 1, options)),
    ];
    for (const attempt of wrongType) assert.throws(attempt, TypeError, String(attempt));
    for (const number of [-1, 0.5, NaN]) {
      assert.throws(() => b.array(b.u8, number), RangeError);
      for (const name of ['limit', 'maxDepth', 'maxItems']) {
        assert.throws(() => b.codec(b.u8, { [name]: number }), RangeError);
      }
    }
  });

  it('are the same objects in postcard, which exports the same names', () => {
    assert.deepEqual(Object.keys(postcard).sort(), Object.keys(b).sort());
    const own = Object.keys(b).filter((name) => b[name] !== postcard[name]);
    assert.deepEqual(
      own.sort(),
      Object.keys(formats[0])
        .filter((key) => key !== 'name')
        .sort(),
    );
  });

  it('refuse recursion without end', () => {
    const Loop = b.lazy(() => Loop);
    const Nest = b.struct({ inner: b.lazy(() => Nest) });
    const Self = b.convert(
      b.lazy(() => Self),
      { decode: Object, encode: Object },
    );
    for (const schema of [Loop, Nest, Self])
      assert.throws(() => b.encode(schema, {}), /contains itself/);
    const fresh = () => b.vec(b.lazy(fresh));
    assert.throws(() => b.encode(fresh(), []), /keep the schema in a constant/);
  });
});

describe('the name of a bincode codec', () => {
  const nameOf = (schema, options) => b.codec(schema, options).name;
  const recursive = (make) => {
    const schema = make(b.lazy(() => schema));
    return schema;
  };
  const node = (next, id = b.u32) => b.struct({ id, next: b.option(next) });

  it('is fixed, since programs of different versions compare it', () => {
    const expected = 'bincode fixint little struct["id","next"](u32,#1);option(#0)';
    assert.equal(nameOf(recursive(node)), expected);
    assert.deepEqual(
      formats.map((format) => format.codec(b.u8).name),
      [
        'bincode fixint little u8',
        'bincode varint little u8',
        'bincode fixint big u8',
        'bincode varint big u8',
        'postcard u8',
      ],
    );
  });

  it('ignores what the bytes decode to', () => {
    const same = (schema) => b.convert(schema, { decode: (raw) => raw, encode: (raw) => raw });
    assert.equal(
      nameOf(recursive((self) => same(node(same(self), same(b.u32))))),
      nameOf(recursive(node)),
    );
    assert.equal(nameOf(b.typedArray(Float32Array)), nameOf(b.vec(b.f32)));
    assert.equal(nameOf(b.typedArray(Uint8Array, 4)), nameOf(b.array(b.u8, 4)));
  });

  it('ignores sharing, unrolling, lazy and limits', () => {
    const List = recursive(node);
    const same = [
      node(List),
      b.lazy(() => b.lazy(() => List)),
      recursive((self) => node(node(self))),
    ];
    for (const schema of same) assert.equal(nameOf(schema), nameOf(List));
    const row = b.vec(b.u8);
    assert.equal(
      nameOf(b.tuple(row, row)),
      nameOf(b.tuple(b.vec(b.lazy(() => b.u8)), b.vec(b.u8))),
    );
    assert.equal(nameOf(row, { limit: 9, maxDepth: 1, allowTrailingBytes: true }), nameOf(row));
  });

  it('differs for every other type and format', () => {
    const schemas = [
      ...[b.u8, b.i8, b.bool, b.unit, b.bytes, b.string, b.sharedMemory, b.tuple(), b.struct({})],
      ...[b.vec, b.set, b.option, b.tuple, b.sender, b.receiver].flatMap((make) => [
        make(b.u8),
        make(b.i8),
      ]),
      b.array(b.u8, 1),
      b.array(b.u8, 2),
      b.map(b.u8, b.i8),
      b.map(b.i8, b.u8),
      b.enum({ a: b.u8, b: b.u8 }),
      b.struct({ a: b.u8, b: b.u8 }),
      b.struct({ b: b.u8, a: b.u8 }),
      b.struct({ 'a","b': b.u8 }),
      recursive(node),
      recursive((self) => node(node(node(self, b.i32)))),
      recursive((self) => node(node(node(node(self, b.i32))))),
      node(node(recursive((self) => node(self, b.i32)))),
    ];
    const names = schemas.flatMap((schema) => formats.map((format) => format.codec(schema).name));
    assert.equal(new Set(names).size, names.length);
  });

  it('is not worked out before it is needed', () => {
    const codec = b.codec(b.lazy(() => Later));
    const Later = b.u8;
    assert.equal(codec.name, nameOf(b.u8));
  });
});
