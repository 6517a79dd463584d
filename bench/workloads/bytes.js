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

const ROUTE = `${OURS}, route`;
const INTO = `${OURS}, recvInto`;

function bulk(id, title, size, window, intoTarget) {
  const targets = [report(...BYTE_PEERS), times(1, RUST), { ...intoTarget, ours: INTO }];
  const figures = [
    { key: 'rate', unit: 'bytesPerSecond', convert: (count) => count * size, targets },
  ];
  return { id, title, contenders: stream(`bytes-${size}`, window, [INTO, ...BYTE_PEERS]), figures };
}

module.exports = [
  {
    id: 'bytes-64',
    title: 'Bytes, 64 B',
    contenders: stream('bytes-64', 1000, [ROUTE, ...BYTE_PEERS]),
    figures: rate(report(SOCKET), { ...times(1, SOCKET), ours: ROUTE }),
  },
  bulk('bytes-64k', 'Bytes, 64 KiB', 2 ** 16, 16, report(...BYTE_PEERS)),
  bulk('bytes-4m', 'Bytes, 4 MiB', 2 ** 22, 1, times(5, ...BYTE_PEERS)),
  {
    id: 'region',
    title: 'Handing over 64 MiB',
    contenders: each([OURS, 'fork, advanced'], (name) => node('region.js', name)),
    figures: time(times(100, 'fork, advanced')),
  },
];
