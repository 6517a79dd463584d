// node host-run.js [realm]: checks Rust's vectors in this host, or through a copy of the package in
// another realm, and prints how many.
const assert = require('node:assert/strict');
const b = require('ipc-channel/bincode');
const { loadCopy } = require('./copy');
const { rustTypes } = require('./rust-types');
const { hex, readVectors, revive, unhex } = require('./vectors');

const inNewRealm = process.argv[2] === 'realm';
const { decode, encode, typedArray, vec, f32 } = loadCopy('ipc-channel/postcard', { inNewRealm });

const rows = readVectors('postcard-encodings');
for (const [type, json, encodings] of rows) {
  const [digits] = Object.values(encodings);
  assert.equal(hex(encode(rustTypes[type], revive(json))), digits);
  assert.deepEqual(structuredClone(decode(rustTypes[type], unhex(digits))), revive(json));
}

const floats = Float32Array.from({ length: 100 }, (_, i) => i / 4);
assert.deepEqual(decode(typedArray(Float32Array), encode(vec(f32), floats)), floats);

// Frozen prototypes make an assignment to these names fail.
const Shadows = b.struct({ toString: b.u8, constructor: b.u8 });
assert.deepEqual({ ...decode(Shadows, Uint8Array.of(1, 2)) }, { toString: 1, constructor: 2 });
assert.throws(() => encode(Shadows, {}), { name: 'IpcError', path: 'value.toString' });

console.log(rows.length);
