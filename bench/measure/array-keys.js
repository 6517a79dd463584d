// The two ways to learn that a long array of numbers has no other properties.
const { inspect } = require('node:util');
const { numbers } = require('../real-payloads');
const { check, rateOf } = require('../timing');

const WITHOUT_ELEMENTS = { maxArrayLength: 0, depth: 0, customInspect: false };
const [array] = numbers();
const blank = new Array(array.length);

const ways = {
  'util.inspect': () => inspect(array, WITHOUT_ELEMENTS) === inspect(blank, WITHOUT_ELEMENTS),
  'Object.values': () => Object.values(array).length === array.length,
};

rateOf(1, () => check(ways[process.argv[2]]())).then((rate) =>
  console.log(JSON.stringify({ rate })),
);
