const { execFileSync, spawnSync } = require('node:child_process');
const path = require('node:path');
const { isLinuxBackend, itIf } = require('../../support/suite');

const TARGET = path.join(__dirname, '..', 'peer', 'target');
const NOT_LINUX = 'ipc-channel/rust needs the Linux back end';

const hasCargo =
  isLinuxBackend &&
  (Boolean(process.env.IPC_CHANNEL_REQUIRE_CARGO) || spawnSync('cargo', ['-V']).status === 0);

const built = new Set();

/** A `before` hook that builds the Cargo package in `folder`. All share their dependencies. */
function building(folder) {
  return function build() {
    if (!hasCargo || built.has(folder)) return;
    this.timeout(600_000);
    // A sanitizer's runtime is for the addon alone.
    const env = { ...process.env, LD_PRELOAD: undefined };
    execFileSync('cargo', ['build', '--quiet', '--target-dir', TARGET], { cwd: folder, env });
    built.add(folder);
  };
}

module.exports = {
  building,
  programPath: (name) => path.join(TARGET, 'debug', name),
  itWithSockets: itIf(isLinuxBackend, NOT_LINUX),
  itWithRust: itIf(hasCargo, isLinuxBackend ? 'there is no cargo' : NOT_LINUX),
};
