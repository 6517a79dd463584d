const { node, times } = require('../define');

// No other has the flag: it voids Node's own code cache in every child that inherits it.
const footprint = (state) => node('footprint.js', state).toSpliced(1, 0, '--expose-gc');

function scaling(kind, title, small, warmUp) {
  const [ten, one] = [10 * small, small].map((count) => count.toLocaleString('en'));
  const targets = [{ ...times(0.5, one), ours: ten }];
  return {
    id: `scaling-${kind}`,
    title,
    contenders: {
      [one]: node('scaling.js', kind, small, warmUp),
      [ten]: node('scaling.js', kind, 10 * small, warmUp),
    },
    figures: [
      { key: 'time', unit: 'time', title: 'time for each', targets },
      { key: 'bytes', unit: 'bytes', title: 'peak memory for each', targets },
    ],
  };
}

module.exports = [
  {
    id: 'footprint',
    title: 'One channel, both ends',
    needsLinux: true,
    contenders: {
      idle: footprint('idle'),
      busy: footprint('busy'),
      '2.5 s after a 250 MiB burst': footprint('burst'),
    },
    figures: [
      { key: 'bytes', unit: 'bytes', title: 'memory', targets: [] },
      { key: 'shared', unit: 'bytes', title: 'of which shared', targets: [] },
      { key: 'descriptors', unit: 'count', title: 'descriptors', targets: [] },
    ],
  },
  scaling('backlog', 'A backlog of objects', 300_000, 30_000),
  scaling('size', 'MiB in one message', 50, 1),
  scaling('tasks', 'Queued pool tasks', 10_000, 2000),
];
