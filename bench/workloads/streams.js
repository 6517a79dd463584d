const { each, node, OURS, times } = require('../define');

const PIPE = 'stdio pipe';

function writes(id, title, size) {
  const targets = [times(3, PIPE)];
  return {
    id,
    title,
    contenders: each([OURS, PIPE], (name) => node('pipe.js', name, size)),
    figures: [{ key: 'rate', unit: 'bytesPerSecond', convert: (count) => count * size, targets }],
  };
}

module.exports = [
  writes('stream-100', 'A stream, in writes of 100 B', 100),
  writes('stream-64k', 'A stream, in writes of 64 KiB', 2 ** 16),
];
