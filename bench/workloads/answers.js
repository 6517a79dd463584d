const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { each, node, NODE_PEERS, OURS, report, RUST, rust, time, times } = require('../define');

const roundTrip = (name) => node('round-trip.js', name);
const answers = (name, ...args) => node('answers.js', name, ...args);

const STYLES = [OURS, `${OURS}, route`, `${OURS}, set`];
const everyStyle = (factor, styles = STYLES) =>
  styles.map((ours) => ({ ...times(factor, 'fork'), ours }));

const SLOW_WAKE = path.join(__dirname, '..', 'measure', 'slow-wake.cc');
const SLOW_WAKE_LIBRARY = path.join(__dirname, '..', '..', 'build', 'slow-wake.so');

module.exports = [
  {
    id: 'answers',
    title: 'Request and answer',
    contenders: each([...STYLES, `${OURS}, 8 channels`, 'fork'], answers),
    figures: time(...everyStyle(20, [...STYLES, `${OURS}, 8 channels`])),
  },
  {
    id: 'answers-work',
    title: 'The same with 20 µs of work a side',
    contenders: each([...STYLES, 'fork'], (name) => answers(name, 20)),
    figures: [{ key: 'overhead', unit: 'time', title: 'overhead', targets: everyStyle(5) }],
  },
  {
    id: 'one-cpu',
    title: 'The same on one CPU',
    needsLinux: true,
    contenders: each([OURS, 'fork'], (name) => ['taskset', '--cpu-list', '0', ...answers(name)]),
    figures: time(times(1, 'fork')),
  },
  {
    id: 'busy',
    title: 'The same with every core busy',
    withBusyCores: true,
    contenders: each([OURS, 'fork'], answers),
    figures: time(times(1, 'fork')),
  },
  {
    id: 'slow-wake',
    title: 'The same with wake-ups 150 µs late',
    needsLinux: true,
    prepare: () =>
      spawnSync('c++', ['-O2', '-shared', '-fPIC', SLOW_WAKE, '-o', SLOW_WAKE_LIBRARY]).status ===
      0,
    contenders: each([OURS, 'fork'], (name) => [
      'env',
      `LD_PRELOAD=${SLOW_WAKE_LIBRARY}`,
      ...answers(name),
    ]),
    figures: time(report('fork')),
  },
  {
    id: 'promptness',
    title: 'Beside that exchange',
    contenders: each([OURS, 'fork'], (name) => answers(name, 0, 'watched')),
    figures: ['timer', 'socket'].map((key) => ({
      key,
      unit: 'time',
      title: `p99 delay of a ${key}`,
      targets: [{ limit: 4000 }],
    })),
  },
  {
    id: 'round-trip',
    title: 'Round trip, answered inside the listener',
    contenders: {
      ...each([OURS, ...NODE_PEERS, 'worker_threads'], roundTrip),
      ...rust('round-trip'),
    },
    figures: time(times(10, 'fork'), times(4, RUST)),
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
