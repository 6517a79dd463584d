const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { IpcServer } = require('ipc-channel');
const { buildRogue } = require('../../core/build');
const { isLinuxBackend, suite } = require('../../support/suite');

let building;
const running = [];

/** Blocks until `stream`, a child's output, has something. Its descriptor cannot block. */
function readBlocking(stream) {
  const bytes = Buffer.alloc(64);
  for (;;) {
    try {
      return bytes.toString('utf8', 0, fs.readSync(stream._handle.fd, bytes));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Starts an act of test/core/rogue/ against `server`. `done()` waits until it has played it. */
async function startRogueAt(server, act) {
  const child = spawn(await building, [act, server.name], { stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const report = Promise.race([once(child.stdout, 'data'), ended]);
  running.push({ child, ended });
  return {
    done: async () => assert.equal(String(await report), 'done\n'),
    doneSync: () => assert.equal(readBlocking(child.stdout), 'done\n'),
  };
}

/** The same for an act that needs a sender. Its honest messages are the string 'rogue'. */
async function startRogue(act, sender) {
  const server = new IpcServer();
  const rogue = await startRogueAt(server, act);
  const { tx, rx } = await server.accept({ timeout: 30_000 });
  server.close();
  tx.send(sender);
  tx.send('rogue');
  return { ...rogue, tx, rx };
}

async function endRogues() {
  for (const { child, ended } of running.splice(0)) {
    child.kill('SIGKILL');
    await ended;
  }
}

/** A `suite` in which rogues can be started. Each lives until its test ends. */
function rogueSuite(title, define) {
  suite(title, () => {
    before(async function () {
      this.timeout(300_000);
      if (isLinuxBackend) await (building ??= buildRogue());
    });
    // Nested, so that the rogues have ended before the suite looks for leaks.
    describe('in C++', () => {
      afterEach(endRogues);
      define();
    });
  });
}

module.exports = { rogueSuite, startRogue, startRogueAt };
