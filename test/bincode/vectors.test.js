const assert = require('node:assert/strict');
const b = require('ipc-channel/bincode');
const { recipes } = require('./support/recipes');
const { rustTypes } = require('./support/rust-types');
const { checkEncoding, checkVerdict, hex, readVectors } = require('./support/vectors');

describe('bincode, postcard and the Rust crates', () => {
  const encodings = ['encodings', 'postcard-encodings', 'recipes'].flatMap(readVectors);

  for (const type of Object.keys({ ...rustTypes, ...recipes })) {
    it(`agree on the bytes of ${type}`, () => {
      const rows = encodings.filter((row) => row[0] === type);
      assert.ok(rows.length > 0);
      rows.forEach(checkEncoding);
    });
  }

  for (const file of ['verdicts', 'postcard-verdicts']) {
    it(`accept and refuse the same damaged inputs: ${file}`, () => {
      const rows = readVectors(file);
      assert.deepEqual(new Set(rows.map((row) => row[3].length)), new Set([0, 1]));
      rows.forEach(checkVerdict);
    });
  }

  it('have fixint and little-endian as the default', () => {
    assert.equal(hex(b.encode(b.u32, 300)), '2c010000');
    assert.equal(hex(b.encode(b.u32, 300, { intEncoding: 'varint' })), 'fb2c01');
  });
});
