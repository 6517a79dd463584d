const { each, node, OURS, rate, times } = require('../define');

const BIRPC = 'fork + birpc';

module.exports = [
  ['rpc-single', 'RPC calls, one at a time', 1, BIRPC, 15],
  ['rpc-burst', 'RPC calls, 1,000 in flight', 1000, BIRPC, 5],
  ['rpc-blocking', 'Blocking RPC calls', 'blocking', 'synckit', 3],
].map(([id, title, manner, peer, factor]) => ({
  id,
  title,
  contenders: each([OURS, peer], (name) => node('rpc.js', name, manner)),
  figures: rate(times(factor, peer)),
}));
