const { spawnSync } = require('node:child_process');
const { node, rate, report, RUST, rust, times } = require('../define');

const TO_RUST = 'ipc-channel/rust, Node to Rust';
const FROM_RUST = 'ipc-channel/rust, Rust to Node';

function wire(id, title, workload, window) {
  const command = rust(workload, window)[RUST];
  return {
    id,
    title,
    needsLinux: true,
    prepare: () => spawnSync('cargo', ['--version']).status === 0,
    contenders: {
      [TO_RUST]: [...command, '--', ...node('rust-wire.js')],
      [FROM_RUST]: node('rust-wire.js', '--from', ...command),
      [RUST]: command,
    },
    figures: rate({ ...times(0.5, RUST), ours: TO_RUST }, { ...report(RUST), ours: FROM_RUST }),
  };
}

module.exports = [
  wire('rust-objects', "The crate's wire, five-field objects", 'objects', 1000),
  wire('rust-64k', "The crate's wire, 64 KiB", `bytes-${2 ** 16}`, 16),
];
