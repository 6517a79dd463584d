// Reads and checks what the Rust crates wrote. See scripts/bincode-vectors.js.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const b = require('ipc-channel/bincode');
const { formats } = require('./formats');
const { recipes } = require('./recipes');
const { rustTypes } = require('./rust-types');

const schemas = { ...rustTypes, ...recipes };

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const unhex = (digits) => new Uint8Array(Buffer.from(digits.replaceAll(' ', ''), 'hex'));
const vectorFile = (name) => path.join(__dirname, '..', 'vectors', `${name}.jsonl`);

const revivers = {
  $bigint: BigInt,
  $float: Number,
  $bytes: unhex,
  $date: (ms) => new Date(ms),
  $unit: () => undefined,
  $set: (items) => new Set(revive(items)),
  $map: (entries) => new Map(revive(entries)),
};

function revive(json) {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(revive);
  const entries = Object.entries(json);
  const [tag, content] = entries[0];
  if (tag.startsWith('$')) return revivers[tag](content);
  return Object.fromEntries(entries.map(([name, field]) => [name, revive(field)]));
}

function readVectors(name) {
  const lines = fs.readFileSync(vectorFile(name), 'utf8').trim().split('\n');
  return lines.map((line) => JSON.parse(line));
}

/** A value, and the bytes that Rust gave it, by the number of the format. */
function checkEncoding([type, json, encodings]) {
  const value = revive(json);
  for (const [format, digits] of Object.entries(encodings)) {
    const { encode, decode, encodedSize } = formats[format];
    const expected = unhex(digits);
    assert.deepEqual(encode(schemas[type], value), expected);
    assert.deepEqual(decode(schemas[type], expected), value);
    assert.equal(encodedSize(schemas[type], value), expected.length);
    checkAmongOthers(formats[format], schemas[type], expected, [value]);
  }
}

/** Some bytes, and what Rust made of them: `[value]`, or `[]` if it refused. */
function checkVerdict([type, format, digits, verdict]) {
  const decode = () => formats[format].decode(schemas[type], unhex(digits));
  if (verdict.length > 0) assert.deepEqual(decode(), revive(verdict[0]));
  else assert.throws(decode, { code: 'ERR_IPC_DECODE' }, `${type} ${format} ${digits}`);
  checkAmongOthers(formats[format], schemas[type], unhex(digits), revive(verdict));
}

const PADDING = new Array(8).fill(0);
const padded = new Map();

/** In a tuple, with bytes to spare after it, a value takes the shortcuts of generated code. */
function checkAmongOthers(format, schema, bytes, verdict) {
  if (!padded.has(schema)) padded.set(schema, b.tuple(schema, b.array(b.u8, PADDING.length)));
  const tuple = padded.get(schema);
  const decode = () => format.decode(tuple, Uint8Array.of(...bytes, ...PADDING));
  if (verdict.length === 0) return assert.throws(decode, { code: 'ERR_IPC_DECODE' });
  const value = [verdict[0], PADDING];
  assert.deepEqual(decode(), value);
  const alone = format.encode(schema, verdict[0]);
  assert.deepEqual(format.encode(tuple, value), Uint8Array.of(...alone, ...PADDING));
}

module.exports = { checkEncoding, checkVerdict, hex, readVectors, revive, unhex, vectorFile };
