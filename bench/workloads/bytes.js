const {
  BYTE_PEERS,
  each,
  node,
  OURS,
  rate,
  report,
  RUST,
  SOCKET,
  stream,
  time,
  times,
} = require('../define');

function bulk(id, title, size, window) {
  const targets = [report(...BYTE_PEERS), times(1, RUST)];
  const figures = [
    { key: 'rate', unit: 'bytesPerSecond', convert: (count) => count * size, targets },
  ];
  return { id, title, contenders: stream(`bytes-${size}`, window, BYTE_PEERS), figures };
}

module.exports = [
  {
    id: 'bytes-64',
    title: 'Bytes, 64 B',
    contenders: stream('bytes-64', 1000, BYTE_PEERS),
    figures: rate(report(SOCKET)),
  },
  bulk('bytes-64k', 'Bytes, 64 KiB', 2 ** 16, 16),
  bulk('bytes-4m', 'Bytes, 4 MiB', 2 ** 22, 1),
  {
    id: 'region',
    title: 'Handing over 64 MiB',
    contenders: each([OURS, 'fork, advanced'], (name) => node('region.js', name)),
    figures: time(times(100, 'fork, advanced')),
  },
];
