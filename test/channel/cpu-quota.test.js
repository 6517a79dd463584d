const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { startNode } = require('../support/peer');
const { isLinuxBackend, itIf, suite } = require('../support/suite');

// The child sees a made-up tree of cgroups, in a mount namespace of its own.
const MOUNT = 'mount --bind "$1/tree" /sys/fs/cgroup && mount --bind "$1/self" /proc/$$/cgroup';
const wrapperFor = (folder) => [
  'unshare',
  '-rm',
  'sh',
  '-c',
  `${MOUNT} && shift && exec "$@"`,
  'sh',
  folder,
];

function withTree(self, files, use) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'cgroups-'));
  fs.mkdirSync(path.join(folder, 'tree'));
  fs.writeFileSync(path.join(folder, 'self'), self);
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, 'tree', name)), { recursive: true });
    fs.writeFileSync(path.join(folder, 'tree', name), text);
  }
  return use(wrapperFor(folder), () => fs.rmSync(folder, { recursive: true }));
}

const canMount =
  isLinuxBackend &&
  withTree('', {}, ([command, ...args], remove) => {
    const { status } = spawnSync(command, [...args, 'true']);
    remove();
    return status === 0;
  });
const itWithMounts = itIf(
  canMount && os.availableParallelism() > 1,
  'it needs mounts and two CPUs',
);

const SCRIPT = `const pool = new (require('ipc-channel/process').Pool)({ minSize: 0 });
  console.log(pool.size);
  pool.shutdown();`;

const defaultPoolSize = (self, files) =>
  withTree(self, files, (wrapper, remove) =>
    startNode(['-e', SCRIPT], { wrapper }).finished().then(Number).finally(remove),
  );

suite('a CPU quota', () => {
  const ONE = '150000 100000\n';
  const version1 = (folder, quota) => ({
    [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
    [`${folder}/cpu.cfs_period_us`]: '100000\n',
  });
  const limited = {
    'its own group': ['0::/a/b\n', { 'a/b/cpu.max': ONE }],
    'an ancestor': ['0::/a/b\n', { 'a/b/cpu.max': 'max 100000\n', 'a/cpu.max': ONE }],
    "a container's root": ['0::/\n', { 'cpu.max': '20000 100000\n' }],
    'version 1': ['3:cpuset:/\n2:cpu,cpuacct:/docker/x\n0::/\n', version1('cpu', 100_000)],
  };
  for (const [name, tree] of Object.entries(limited)) {
    itWithMounts(`counts when it is set on ${name}`, async () => {
      assert.equal(await defaultPoolSize(...tree), 1);
    });
  }

  itWithMounts("does not count when it is lifted, or another group's", async () => {
    const files = { 'a/cpu.max': 'max 100000\n', 'b/cpu.max': ONE, ...version1('cpu', -1) };
    assert.ok((await defaultPoolSize('2:cpu:/\n0::/a\n', files)) > 1);
  });
});
