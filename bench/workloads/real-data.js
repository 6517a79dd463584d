const { each, node, NODE_PEERS, OURS, rate, report, time, times } = require('../define');

const group = { title: 'Real data', times: 2.5 };

/** Each payload of real-payloads.js, its title, and the messages for each acknowledgement. */
const PAYLOADS = [
  ['manifests', 'package.json files', 100],
  ['table', 'A lookup table (mime-db)', 2],
  ['ast', 'A syntax tree (acorn)', 2],
  ['text', '200 KB of source text', 4],
  ['webhooks', 'GitHub webhook events', 20],
  ['countries', 'Country records in over 20 languages', 50],
  ['numbers', 'Long arrays of numbers', 4],
  ['coordinates', 'Arrays of coordinate pairs', 2],
];

const streams = PAYLOADS.map(([payload, title, window]) => ({
  id: `real-${payload}`,
  title,
  group,
  contenders: each([OURS, ...NODE_PEERS], (name) => node('stream.js', name, payload, window)),
  figures: rate(times(1.25, ...NODE_PEERS)),
}));

const arrayKeys = {
  id: 'array-keys',
  title: 'Checking 111,000 numbers for other properties',
  contenders: each(['util.inspect', 'Object.values'], (name) => node('array-keys.js', name)),
  figures: time({ ...report('Object.values'), ours: 'util.inspect' }),
};

module.exports = [...streams, arrayKeys];
