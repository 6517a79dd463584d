const { each, node, NODE_PEERS, OURS, RUST, rust, time, times } = require('../define');

const roundTrip = (name) => node('round-trip.js', name);

module.exports = [
  {
    id: 'round-trip',
    title: 'Round trip',
    contenders: {
      ...each([OURS, ...NODE_PEERS, 'worker_threads'], roundTrip),
      ...rust('round-trip'),
    },
    figures: time(times(10, 'fork'), times(4, RUST)),
  },
  {
    id: 'one-cpu',
    title: 'Round trip on one CPU',
    needsLinux: true,
    contenders: each([OURS, 'fork'], (name) => ['taskset', '--cpu-list', '0', ...roundTrip(name)]),
    figures: time(times(1, 'fork')),
  },
  {
    id: 'busy',
    title: 'Round trip with every core busy',
    withBusyCores: true,
    contenders: each([OURS, 'fork'], roundTrip),
    figures: time(times(1, 'fork')),
  },
  {
    id: 'reply',
    title: 'A new reply channel for each request',
    contenders: { [OURS]: node('reply.js'), ...rust('reply') },
    figures: time(times(1 / 1.5, RUST)),
  },
  {
    id: 'trickle',
    title: '100 messages a second',
    contenders: each([OURS, 'fork'], (name) => node('trickle.js', name)),
    figures: [
      { key: 'p50', unit: 'time', title: 'p50 latency', targets: [] },
      { key: 'p99', unit: 'time', title: 'p99 latency', targets: [] },
      { key: 'cpu', unit: 'time', title: 'CPU for each', targets: [times(1, 'fork')] },
    ],
  },
];
