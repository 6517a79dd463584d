const { each, node, OURS, rate, times } = require('../define');

module.exports = [
  ...[
    ['bincode-small', 'Bincode, five fields', 'objects'],
    ['bincode-2k', 'Bincode, 2 KB', 'large'],
  ].map(([id, title, payload]) => ({
    id,
    title,
    contenders: each([OURS, 'msgpackr', 'JSON', 'bincode-ts'], (name) =>
      node('bincode.js', name, payload),
    ),
    figures: rate(times(2, 'msgpackr', 'JSON'), times(5, 'bincode-ts')),
  })),
];
