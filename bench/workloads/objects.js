const {
  each,
  node,
  NODE_PEERS,
  OURS,
  rate,
  report,
  RUST,
  SOCKET,
  stream,
  times,
} = require('../define');

const BINCODE = `${OURS}, bincode`;
const SETS = [`${OURS}, set`, `${OURS}, set of 5,001`];

module.exports = [
  {
    id: 'objects',
    title: 'Five-field objects',
    contenders: stream('objects', 1000, [BINCODE, ...NODE_PEERS]),
    figures: rate(report('fork'), report(SOCKET), report(RUST), {
      ...times(1.5, OURS),
      ours: BINCODE,
    }),
  },
  {
    id: 'records',
    title: 'Records of 20 rows, non-ASCII',
    contenders: stream('records', 100, NODE_PEERS),
    figures: rate(times(2, ...NODE_PEERS), report(RUST)),
  },
  {
    id: 'fan-in',
    title: 'Senders into one receiver',
    contenders: each(['1 sender', '8 senders', '64 senders'], (name) =>
      node('fan-in.js', parseInt(name)),
    ),
    figures: rate({ ...times(0.5, '1 sender'), ours: '64 senders' }),
  },
  {
    id: 'set',
    title: 'One busy receiver in a set',
    contenders: each([OURS, ...SETS], (name) => node('stream.js', name, 'objects', 1000)),
    figures: rate({ ...times(0.8, OURS, SETS[0]), ours: SETS[1] }),
  },
];
