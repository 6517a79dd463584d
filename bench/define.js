// What the files in workloads/ are written with. Each exports a list of workloads.
//
// A workload maps each contender to its command. Each of its figures takes one key of what the
// commands print, and has targets: `ours` is at least `times` as good as the best of `against`,
// or no worse than `limit`. A target made with `report` only shows its ratio.
//
// Workloads that share a `group`, { title, times }, have one more target: the geometric mean of the
// ratios of their first targets. One with `prepare()` is left out if that returns false.

const path = require('node:path');
const { MEASURE_MS, WARM_UP_MS } = require('./timing');

const OURS = 'ipc-channel';
const RUST = 'Rust ipc-channel';
const SOCKET = 'socket + msgpackr';
const NODE_PEERS = ['fork', 'fork, advanced', SOCKET, 'zeromq'];
// As JSON, bytes would be arrays of numbers.
const BYTE_PEERS = NODE_PEERS.slice(1);
const RUST_PEER = path.join(__dirname, 'rust', 'target', 'release', 'rust-peer');

const node = (script, ...args) => [
  process.execPath,
  path.join(__dirname, 'measure', script),
  ...args,
];
const rust = (workload, window = 1) => ({
  [RUST]: [RUST_PEER, workload, window, WARM_UP_MS / 2, MEASURE_MS],
});
const each = (names, command) => Object.fromEntries(names.map((name) => [name, command(name)]));
const times = (factor, ...against) => ({ times: factor, against });
const report = (...against) => ({ against });

const rate = (...targets) => [{ key: 'rate', unit: 'perSecond', targets }];
const time = (...targets) => [
  { key: 'rate', unit: 'time', convert: (perSecond) => 1e6 / perSecond, targets },
];

function stream(payload, window, peers) {
  const names = [OURS, ...peers, 'worker_threads'];
  return {
    ...each(names, (name) => node('stream.js', name, payload, window)),
    ...rust(payload, window),
  };
}

module.exports = {
  BYTE_PEERS,
  each,
  node,
  NODE_PEERS,
  OURS,
  rate,
  report,
  RUST,
  rust,
  SOCKET,
  stream,
  time,
  times,
};
