const { each, node, OURS, rate, time, times } = require('../define');

const POOLS = ['tinypool', 'jest-worker', 'workerpool'];

module.exports = [
  ...[
    ['pool-burst', 'Pool tasks, in bursts of 500', 500, 10],
    ['pool-single', 'Pool tasks, one at a time', 1, 3],
  ].map(([id, title, burst, factor]) => ({
    id,
    title,
    contenders: each([OURS, ...POOLS], (name) => node('pool.js', name, burst)),
    figures: rate(times(factor, ...POOLS)),
  })),
  {
    id: 'spawn',
    title: 'Cold spawn and join',
    contenders: each([OURS, 'node -e 0'], (name) => node('spawn.js', name)),
    figures: time(times(1 / 1.45, 'node -e 0')),
  },
];
