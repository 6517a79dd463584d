const assert = require('node:assert/strict');
const path = require('node:path');
const { startNode } = require('../support/peer');
const { suite } = require('../support/suite');
const { building, itWithRust, programPath } = require('./support/cargo');

suite('the Rust example', () => {
  const folder = path.join(__dirname, '..', '..', 'examples', 'rust');
  before(building(folder));

  itWithRust('runs', async () => {
    const example = startNode([path.join(folder, 'main.mjs'), programPath('helper')]);
    assert.equal(await example.finished(), '40 + 2 = 42\nHELLO FROM NODE\n');
  });
});
