// Runs the suites under gVisor, with no network. It needs root and Debian's runsc.
//   node scripts/gvisor.js                     the next three
//   node scripts/gvisor.js conformance [CASE]  the seam's suite
//   node scripts/gvisor.js core [CASE]         the core's C++ cases
//   node scripts/gvisor.js mocha [ARGUMENT...] the package's suite
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildCases, buildRogue } = require('../test/core/build');
const { buildConformance, runConformance } = require('./conformance');
const { root } = require('./support/root');

const state = fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-runsc-'));
process.on('exit', () => fs.rmSync(state, { recursive: true, force: true }));

/** The sandbox sees this machine's files, and what it writes ends with it. */
function inSandbox(program, args) {
  const options = [`--root=${state}`, '--network=none', '--ignore-cgroups'];
  return [...options, 'do', `--cwd=${root}`, fs.realpathSync(program), ...args];
}

function runInSandbox(program, args) {
  return spawnSync('runsc', inSandbox(program, args), { encoding: 'utf8' });
}

async function conformance(filter) {
  const sources = ['linux', 'posix-processes'].map((name) => `test/native/host/${name}.cc`);
  const program = path.resolve(root, await buildConformance({ backend: 'linux', sources }));
  runConformance((args) => runInSandbox(program, args), filter);
}

async function core(filter = '') {
  const program = path.resolve(root, await buildCases('linux'));
  const { status, stdout, stderr } = runInSandbox(program, filter ? [filter] : []);
  process.stdout.write(stdout + stderr);
  if (status !== 0) process.exitCode = 1;
}

async function mocha(...args) {
  const setUp = spawnSync(process.execPath, [require.resolve('./setup')], { stdio: 'inherit' });
  if (setUp.status !== 0) process.exit(1);
  // The fault tests find it made, as compiling in the sandbox takes minutes.
  await buildRogue();
  // Each system call takes many times as long as on Linux.
  const command = [require.resolve('mocha/bin/mocha.js'), '--timeout=240000', ...args];
  // Through pipes, as what the sandbox writes to a file is lost.
  const child = spawn('runsc', inSandbox(process.execPath, command), {
    env: { ...process.env, IPC_CHANNEL_UNDER_GVISOR: '1' },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  child.stdout.pipe(process.stdout);
  child.stderr.pipe(process.stderr);
  const [code] = await once(child, 'close');
  if (code !== 0) process.exitCode = 1;
}

const steps = { conformance, core, mocha };

async function main(only, ...args) {
  if (only && !Object.hasOwn(steps, only)) throw new Error(`No step is called ${only}.`);
  if (spawnSync('runsc', ['--version']).status !== 0) throw new Error('Install runsc first.');
  for (const step of only ? [steps[only]] : Object.values(steps)) await step(...args);
}

main(...process.argv.slice(2));
