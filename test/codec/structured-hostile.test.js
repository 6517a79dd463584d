'use strict';

const assert = require('node:assert/strict');
const fc = require('fast-check');
const support = require('./structured-support');

const { assertSameGraph, decode, encode, graphs, roundTrip, runInChild } = support;

const DEPTH_LIMIT = 100_000;
/** The levels that a message holds in place. */
const IN_PLACE = 200;
const malformed = { code: 'ERR_IPC_DECODE' };
const fromHex = (hex) => ({ bytes: Buffer.from(hex.replaceAll(' ', ''), 'hex') });

describe('structured codec: limits', () => {
  const wrappers = [
    (inner) => [inner],
    (inner) => ({ inner }),
    (inner) => ({ ['k'.repeat(200)]: inner }),
    (inner) => Object.assign([], { inner }),
    (inner) => new Map([[1, inner]]),
    (inner) => new Set([inner]),
    (cause) => new Error('', { cause }),
  ];

  it('carries deep values of every kind, even before V8 has optimised it', () => {
    runInChild(
      ['--no-opt'],
      `({ roundTrip }, assert) => {
        const unwrap = (outer) => outer.cause ?? [...(outer.values?.() ?? []), ...Object.values(outer)][0];
        for (const wrap of [${wrappers}]) {
          let value = 7;
          for (let i = 0; i < 5000; i++) value = wrap(value);
          let copy = roundTrip(value);
          for (let i = 0; i < 5000; i++, copy = unwrap(copy)) {
            assert.equal(copy.constructor, value.constructor);
          }
          assert.equal(copy, 7);
        }
      }`,
    );
  });

  it('keeps every kind of value where the levels in place end', () => {
    const numbers = Array.from({ length: 200 }, (_, i) => i / 2);
    for (const inner of [numbers, ...fc.sample(graphs, { seed: 6, numRuns: 60 })]) {
      for (const depth of [IN_PLACE - 2, IN_PLACE - 1, IN_PLACE]) {
        let value = inner;
        for (let i = 0; i < depth; i++) value = [value];
        assertSameGraph(roundTrip(value), structuredClone(value));
      }
    }
  });

  it('gives the path of a refusal at any depth', () => {
    let value = { bad: Symbol() };
    for (let i = 0; i < 300; i++) value = { next: [0, new Map([[1, value]])] };
    assert.throws(() => encode(value), { path: `value${'.next[1].values()[0]'.repeat(300)}.bad` });
  });

  it('carries the stated depth and no more', () => {
    let value = 0;
    for (let i = 0; i < DEPTH_LIMIT; i++) value = [value];
    assert.equal(roundTrip(value).length, 1);
    assert.throws(() => encode([value]), { code: 'ERR_IPC_LIMIT', message: /depth limit/ });
  });

  it('refuses deeper bytes', () => {
    const levels = 'b201'.repeat(IN_PLACE);
    const nested = (depth) =>
      fromHex(`00${`${levels}c0b2`.repeat(depth / IN_PLACE - 1)}${levels}00`);
    assert.equal(decode(nested(DEPTH_LIMIT)).length, 1);
    assert.throws(() => decode(nested(DEPTH_LIMIT + IN_PLACE)), { code: 'ERR_IPC_LIMIT' });
    assert.throws(() => decode(fromHex(`00${levels.repeat(2)}00`)), { code: 'ERR_IPC_LIMIT' });
  });

  it('reports a stack that runs out first as the depth limit', () => {
    runInChild(['--no-opt'], ({ decode, encode }, assert) => {
      let value = 0;
      for (let i = 0; i < 190; i++) value = [value];
      const message = encode(value);
      const codes = [() => encode(value), () => decode(message)].map((work) => {
        const met = new Set();
        (function descend() {
          try {
            descend();
          } catch {
            try {
              work();
            } catch (error) {
              met.add(error.code);
              throw error;
            }
          }
        })();
        return met.has('ERR_IPC_LIMIT');
      });
      assert.deepEqual(codes, [true, true]);
    });
  });

  it('refuses a message that would exhaust the heap, and goes on', () => {
    runInChild(['--max-old-space-size=64'], ({ decode }, assert) => {
      const emptyMaps = (count) => {
        const head = Buffer.from('00b2ff00000000', 'hex');
        head.writeUInt32LE(count, 3);
        return { bytes: Buffer.concat([head, Buffer.alloc(count * 2, 'b500', 'hex')]) };
      };
      assert.throws(() => decode(emptyMaps(1e6)), { code: 'ERR_IPC_LIMIT', message: /heap/ });
      assert.equal(decode(emptyMaps(50_000)).length, 50_000);
    });
  });

  it('limits the address space that resizable buffers reserve', () => {
    const buffers = [1, 2, 3].map(() => new ArrayBuffer(0, { maxByteLength: 3 * 2 ** 30 }));
    assert.throws(() => encode(buffers), { code: 'ERR_IPC_LIMIT', message: /maxByteLength/ });
  });

  it('spends little memory on far indexes and long sparse arrays', () => {
    runInChild(['--max-old-space-size=64'], ({ decode, encode }, assert) => {
      const sources = [() => JSON.parse('{"1000":1}'), () => Object.assign([], { 3e7: 1 })];
      for (const make of sources) {
        const copies = decode(encode(Array.from({ length: 20_000 }, make)));
        assert.deepEqual(Object.keys(copies.at(-1)), Object.keys(make()));
      }
    });
  });
});

describe('structured codec: hostile bytes', () => {
  const samples = [
    ...fc.sample(graphs, { seed: 3, numRuns: 150 }),
    Object.assign(new AggregateError([Buffer.from('bytes')], 'many'), { stack: 'none' }),
    Object.assign(new DOMException('gone', 'AbortError'), { stack: 'none' }),
    Array.from({ length: 128 }, (_, i) => (i === 9 ? null : i % 64 || 0.5)),
    Array.from({ length: IN_PLACE + 2 }).reduce((inner) => [inner], new Map([[1, 2]])),
    new ArrayBuffer(3, { maxByteLength: 9 }),
  ];
  // Encoded twice, so that they hold shapes.
  const messages = () =>
    samples
      .map((value) => (encode(value), encode(value).bytes))
      .filter(({ length }) => length < 600);

  it('names each lie', () => {
    const lies = {
      '': /ends too soon/,
      '04 00': /unknown flags/,
      '00 00 00': /left over/,
      '00 ff': /tag 255/,
      '00 b2 ff ffffffff': /more items/,
      '00 b2 08 b2 08 00 00 00 00 00 00 00 00': /more items/,
      '00 b1 00': /undefined shape/,
      '00 b0 01 0000 01 09 61 61 00': /keys is broken/,
      '01 b2 01 a9 01': /leads nowhere/,
      '00 a0 20': /no text/,
      '02 00 09000000': /out of place/,
      '02 00 ffffffff 02000000': /more buffers/,
      '02 a0 02 00000000 02 01 61 03000000': /overruns/,
      '02 a0 01 00000000 02 02 6161 03000000': /text is left over/,
      '00 b4 01 b3 01 81 35 00': /past its array/,
      '00 b4 01 b3 01 86 6c656e677468 00': /length/,
      '00 b8 81 28 80': /regular expression/,
      '00 a8 81 7a': /hexadecimal/,
      '00 bb 01 07': /attachment 7/,
      '00 bf 01 04 02000000 00000000 00000000': /run of numbers/,
      '00 bf 01 03 01000000 000000': /run of numbers/,
      '00 c0 b7': /cannot be deferred/,
      '00 c0 b2 b5': /array was expected/,
      '00 b3 01 81 61 aa': /tag 170/,
      '00 be 03': /attachment 3/,
    };
    for (const [hex, message] of Object.entries(lies)) {
      assert.throws(() => decode(fromHex(hex)), { ...malformed, message }, hex);
    }
  });

  it('rejects truncations in code that has every field in line', () => {
    const value = { int: 300, text: 'abc', real: 0.5, flag: true, inner: { small: 1 } };
    support.atEveryTier(value, (copy) => assert.deepEqual(copy, value));
    const { bytes } = encode(value);
    for (let end = 0; end < bytes.length; end++) {
      assert.throws(
        () => decode({ bytes: bytes.subarray(0, end) }, bytes.subarray(end)),
        malformed,
      );
    }
  });

  it('rejects every truncation, though the rest of the message lies just past its end', () => {
    for (const bytes of messages()) {
      for (let end = 0; end < bytes.length; end += 1 + (bytes.length >> 5)) {
        assert.throws(
          () => decode({ bytes: bytes.subarray(0, end) }, bytes.subarray(end)),
          malformed,
        );
      }
    }
  });

  it('gives a value or a coded error for mutated messages, and decodes others as before', () => {
    const corpus = messages();
    const edit = fc.tuple(
      fc.nat(),
      fc.nat(2),
      fc.array(fc.oneof(fc.nat(255), fc.integer({ min: 0xa0, max: 0xc0 })), { maxLength: 2 }),
    );
    const outcomes = { value: 0, error: 0 };
    const survives = (index, edits) => {
      const mutated = [...corpus[index]];
      for (const [at, removed, added] of edits)
        mutated.splice(at % (mutated.length || 1), removed, ...added);
      try {
        decode({ bytes: Buffer.from(mutated) });
        outcomes.value++;
      } catch (error) {
        assert.match(error.code, /^ERR_IPC_(DECODE|LIMIT)$/);
        assert.doesNotMatch(error.message, /Cannot read|bounds of the DataView|is not a function/);
        outcomes.error++;
      }
    };
    const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
    fc.assert(fc.property(fc.nat(corpus.length - 1), edits, survives), {
      seed: 4,
      numRuns: 20_000,
    });
    assert.ok(outcomes.value > 500 && outcomes.error > 500, JSON.stringify(outcomes));
    for (const value of samples.slice(0, 150))
      assertSameGraph(roundTrip(value), structuredClone(value));
  });

  it('is not poisoned by a shape that claims the hash of another', () => {
    const honest = { owner: 1 };
    encode(honest);
    const { bytes } = encode(honest);
    for (const key of ['admin', 'other', 'third', 'forth', 'fifth']) {
      const forged = Buffer.from(bytes);
      forged.write(key, bytes.indexOf('owner'));
      for (let i = 0; i < support.HOT; i++)
        assert.deepEqual(decode({ bytes: forged }), { [key]: 1 });
      assert.deepEqual(decode({ bytes }), honest);
    }
  });

  it('rations the code it generates for a stream of new shapes', () => {
    runInChild([], ({ HOT, decode, encode }, assert) => {
      encode({ key0000: 1 });
      const { bytes } = encode({ key0000: 1 });
      const at = bytes.indexOf('0000');
      let compiled = 0;
      globalThis.Function = new Proxy(Function, {
        construct: (target, args) => (compiled++, new target(...args)),
      });
      const rows = Buffer.concat([
        Buffer.from([0, 0xb2, HOT + 1]),
        bytes.subarray(1),
        Buffer.alloc(HOT * 3, 'b10001', 'hex'),
      ]);
      for (let i = 0; i < 5000; i++) {
        rows.write(String(i).padStart(4, '0'), at + 2);
        decode({ bytes: rows });
      }
      assert.ok(compiled > 0 && compiled < 2600, `${compiled} compilations`);
    });
  });
});
