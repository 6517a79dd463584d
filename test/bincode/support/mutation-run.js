// node mutation-run.js SEED ROUNDS: feeds damaged input to decode and decodeStream.
const assert = require('node:assert/strict');
const b = require('ipc-channel/bincode');
const { mutate, randomValue, seeded } = require('./random');
const { formats } = require('./formats');
const { rustTypes } = require('./rust-types');
const { hex } = require('./vectors');

const [seed, rounds] = process.argv.slice(2).map(Number);
const below = seeded(seed);
const options = { allowTrailingBytes: true };
const Nest = b.enum({ End: b.vec(b.vec(b.struct({}))), More: b.vec(b.lazy(() => Nest)) });
const { Everything, Tree } = rustTypes;
const Converted = b.convert(
  b.tuple(b.typedArray(Int16Array), b.typedArray(Float32Array, 20), b.typedArray(BigUint64Array)),
  { decode: (raw) => ({ raw }), encode: ({ raw }) => raw },
);
// In tuples, so that a stream takes them all.
const schemas = [
  ...Object.values(rustTypes),
  Nest,
  Tree,
  Converted,
  ...new Array(10).fill(Everything),
].map((schema) => b.tuple(schema, b.u8));

function decodeOrRefuse(schema, bytes, format) {
  try {
    return format.decode(schema, bytes, options);
  } catch (error) {
    assert.match(error.code, /^ERR_IPC_(DECODE|LIMIT)$/, error);
    assert.equal(error.cause, undefined, 'a check of our own must come before the runtime’s');
    assert.ok(error.path.startsWith('value') && error.offset >= 0 && error.offset <= bytes.length);
    return null;
  }
}

async function firstFromStream(schema, bytes, format) {
  const decoder = format.decodeStream(schema, options);
  for (let at = 0; at < bytes.length;) decoder.write(bytes.subarray(at, (at += 1 + below(9))));
  try {
    for await (const value of decoder.end()) return value;
  } catch (error) {
    assert.match(error.code, /^ERR_IPC_(DECODE|LIMIT)$/, error);
  }
  return null;
}

async function main() {
  const counts = { accepted: 0, refused: 0 };
  for (let round = 0; round < rounds; round++) {
    const index = below(schemas.length);
    const schema = schemas[index];
    const format = formats[below(formats.length)];
    const bytes = mutate(format.encode(schema, randomValue(schema, below), options), below);
    try {
      const value = decodeOrRefuse(schema, bytes, format);
      counts[value ? 'accepted' : 'refused']++;
      if (value) {
        const again = format.encode(schema, value, options);
        assert.ok(again.length <= bytes.length);
        assert.deepEqual(
          format.encode(schema, format.decode(schema, again, options), options),
          again,
        );
      }
      if (round % 4 === 0) assert.deepEqual(await firstFromStream(schema, bytes, format), value);
    } catch (cause) {
      throw new Error(`Schema ${index}, ${format.name}: ${hex(bytes)}`, { cause });
    }
  }
  console.log(JSON.stringify(counts));
}

main();
