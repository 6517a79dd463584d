const assert = require('node:assert/strict');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { channel } = require('ipc-channel');
const { Pool } = require('ipc-channel/process');
const { startNode } = require('../support/peer');
const { hasProcesses, itAcrossProcesses, itIf, suite } = require('../support/suite');
const tasks = require('./fixtures/tasks');

const isWindows = process.platform === 'win32';

const fixture = (name) => path.join(__dirname, 'fixtures', name);

/** True for a zombie too. */
function exists(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    assert.equal(error.code, 'ESRCH');
    return false;
  }
}

/** Gives `condition` up to 20 s, for what no event tells of. */
async function until(condition) {
  for (const deadline = Date.now() + 20_000; !(await condition()); await sleep(2)) {
    assert.ok(Date.now() < deadline, `Still false: ${condition}`);
  }
}

/** Node reaps a child from its event loop, so one that `joinSync` saw end is gone a turn later. */
const untilReaped = (pid) => until(() => !exists(pid));

/** Gives `use` a pool, and waits for the end of its workers whatever happens. */
async function withPool(options, use) {
  const pool = new Pool(options);
  try {
    await use(pool);
  } finally {
    pool.kill();
    await pool.shutdown();
  }
}

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Occupies a worker until `release` is called. */
async function occupy(pool) {
  const [begunTx, begun] = channel();
  const [gate, gateRx] = channel();
  const handle = pool.spawn(tasks.hold, [begunTx, gateRx]);
  await begun.recv();
  begun.close();
  const release = () => {
    gate.send(null);
    gate.close();
    return handle.join();
  };
  return { handle, gate, release };
}

/** Starts a program that calls `main(exports of ipc-channel/process)`, which goes as source. */
function startProgram(main, { flags = [], ...options } = {}) {
  return startNode([...flags, '-e', `(${main})(require('ipc-channel/process'))`], options);
}

/** What became of each promise: its value, or its error's code. */
async function outcomes(promises) {
  const settled = await Promise.allSettled(promises);
  return settled.map(({ value, reason }) => (reason ? reason.code : value));
}

/** A value that this process can encode, and a child with those options cannot decode. */
const tooDeep = {
  value: Array.from({ length: 1400 }).reduce((inner) => [inner], []),
  options: { execArgv: ['--stack-size=120'] },
};

module.exports = {
  tooDeep,
  exists,
  fixture,
  isWindows,
  it: itAcrossProcesses,
  itIf: (condition, reason) => (hasProcesses ? itIf(condition, reason) : itAcrossProcesses),
  occupy,
  outcomes,
  startProgram,
  suite,
  times,
  until,
  untilReaped,
  withPool,
};
