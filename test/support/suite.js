const assert = require('node:assert/strict');
const { assertCollected, holdings } = require('./leaks');
const { endStrays, startNode } = require('./peer');

const hasProcesses = process.env.IPC_CHANNEL_BACKEND !== 'inprocess';
const isLinuxBackend = hasProcesses && process.platform === 'linux';

let isWarm = false;

// Node opens a few descriptors of its own for its first child, and in some builds for DNS.
async function warmUp() {
  require('node:dns');
  if (!isWarm) await startNode(['-e', '0']).finished();
  isWarm = true;
}

/** A `describe` whose tests fail if they leave a child, a handle or a mapping behind. */
function suite(title, define) {
  describe(title, () => {
    let baseline;
    before(warmUp);
    beforeEach(() => void (baseline = holdings()));
    afterEach(async function () {
      const strays = await endStrays();
      if (this.currentTest.state !== 'passed')
        return void strays.forEach((text) => console.error(text));
      assert.deepEqual(strays, [], 'The test left children running');
      const { excusedHandles = 0 } = this.currentTest;
      await assertCollected({ ...baseline, handles: baseline.handles + excusedHandles });
    });
    define();
  });
}

/** An `it` that runs only if `condition` holds, and otherwise says why not. */
function itIf(condition, reason) {
  return (title, test) => (condition ? it(title, test) : it.skip(`${title} (${reason})`));
}

/** Fewer rounds under Wine and gVisor, where each system call is a round trip to another process. */
const isEmulated = process.env.IPC_CHANNEL_UNDER_WINE || process.env.IPC_CHANNEL_UNDER_GVISOR;
const rounds = (count) => (isEmulated ? count / 10 : count);

module.exports = {
  hasProcesses,
  rounds,
  suite,
  itIf,
  isLinuxBackend,
  itAcrossProcesses: itIf(hasProcesses, 'the in-process back end has no other processes'),
  itOnLinux: itIf(isLinuxBackend, 'it needs /proc, ulimit or signals'),
};
