const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { isLinuxBackend, itIf } = require('../support/suite');

const itWithCompiler = process.env.IPC_CHANNEL_UNDER_GVISOR
  ? itIf(false, 'scripts/gvisor.js compiles them outside the sandbox, and runs them itself')
  : itIf(isLinuxBackend, 'they need the Linux back end');

describe('the core', function () {
  this.timeout(300_000);

  itWithCompiler('passes the C++ cases of rare interleavings and racing threads', () => {
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [require.resolve('../core/run')],
      { encoding: 'utf8' },
    );
    assert.equal(status, 0, stdout + stderr);
  });
});
