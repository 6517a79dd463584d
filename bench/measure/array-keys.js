// The two ways to learn that a long array of numbers has no other properties.
const { hasOnlyIndexes } = require('../../dist/internals');
const { numbers } = require('../real-payloads');
const { check, rateOf } = require('../timing');

const [array] = numbers();

const ways = {
  'util.inspect': () => hasOnlyIndexes(array),
  'Object.values': () => Object.values(array).length === array.length,
};

rateOf(1, () => check(ways[process.argv[2]]())).then((rate) =>
  console.log(JSON.stringify({ rate })),
);
