// Runs the Linux prebuilds on other runtimes: node scripts/test-runtimes.js [RUNTIME...]
// It needs an x64 Debian with musl, qemu-user and lib{c6,stdc++6,atomic1}-arm64-cross.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { LINUX_TARGETS, crossBuildLinux } = require('./linux/cross-build');
const { muslNode } = require('./linux/musl-node');
const { mocha, setUpLibrary } = require('./support/mocha');
const { root } = require('./support/root');
const { npmTool } = require('./support/tools');

const folder = path.join(root, '.cache', 'runtimes');
const X64 = 'linux-x64/ipc_channel.glibc.node';

function nodeFromNpm(arch, version) {
  return path.join(npmTool(`node-linux-${arch}`, version), 'bin', 'node');
}

/** The kernel cannot start an arm64 Node, so its children have to go through this wrapper too. */
function emulatedNode() {
  const wrapper = path.join(folder, 'node-arm64');
  const preload = `${wrapper}.js`;
  fs.writeFileSync(preload, `process.execPath = ${JSON.stringify(wrapper)};\n`);
  fs.rmSync(`${wrapper}.bin`, { force: true });
  fs.symlinkSync(nodeFromNpm('arm64', '22.24.0'), `${wrapper}.bin`);
  const script = 'exec qemu-aarch64 -L /usr/aarch64-linux-gnu "$0.bin" -r "$0.js" "$@"';
  fs.writeFileSync(wrapper, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return wrapper;
}

function suite(node, env, ...args) {
  return mocha(['--reporter=dot', ...args], { node, env });
}

/** npm has installed the native parts of Vitest and Jest for glibc. */
function suiteWithoutRunners(node, env) {
  return suite(node, env, '--invert', '--grep=runs tasks under (Vitest|jest)');
}

function examples([command, ...args], env) {
  const options = {
    cwd: root,
    env: { ...process.env, ...env },
    stdio: 'inherit',
    timeout: 300_000,
  };
  return ['examples/hello.mjs', 'test/package/fixtures/tour.mjs']
    .map((file) => spawnSync(command, [...args, file], options).status === 0)
    .every(Boolean);
}

const deno = () => [path.join(npmTool('@deno/linux-x64-glibc', '2.9.6'), 'deno'), 'run', '-A'];
const bun = () => [path.join(npmTool('@oven/bun-linux-x64', '1.5.0'), 'bin', 'bun')];
const onNode = (version) => [X64, suite, () => nodeFromNpm('x64', version)];

/** The prebuild, what to run on it, and where the runtime is. */
const RUNTIMES = {
  node20: onNode('20.20.2'),
  node22: onNode('22.24.0'),
  node24: onNode('24.24.0'),
  node26: onNode('26.15.1'),
  musl: ['linux-x64/ipc_channel.musl.node', suiteWithoutRunners, muslNode],
  arm64: ['linux-arm64/ipc_channel.glibc.node', examples, () => [emulatedNode()]],
  deno: [X64, examples, deno],
  bun: [X64, examples, bun],
};

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(RUNTIMES, name));
  if (unknown) throw new Error(`${unknown} is none of ${Object.keys(RUNTIMES).join(', ')}.`);
  setUpLibrary();
  const results = {};
  for (const name of names) {
    const [prebuild, test, locate] = RUNTIMES[name];
    const addon = await crossBuildLinux(LINUX_TARGETS[prebuild], path.join(folder, prebuild));
    console.log(`\n${name}`);
    const passed = test(locate(), { IPC_CHANNEL_ADDON: addon });
    results[name] = { ran: test.name, passed };
    if (!passed) process.exitCode = 1;
  }
  console.table(results);
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNTIMES));
