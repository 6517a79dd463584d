const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const { IpcServer } = require('ipc-channel');
const { expose, wrap } = require('ipc-channel/rpc');
const { suite } = require('../support/suite');
const { fixture } = require('./support');

const REFUSED = { code: 'ERR_IPC_UNSUPPORTED' };

/** Gives `use` the API of a worker thread, to which this one exposes `api`. */
async function withThread(use, api = {}) {
  const server = new IpcServer();
  const worker = new Worker(fixture('thread.js'), { workerData: server.name });
  const exited = once(worker, 'exit');
  const ends = await server.accept();
  server.close();
  const remote = wrap(ends);
  expose(api, ends);
  try {
    await use(remote, worker);
  } finally {
    remote.close();
    await exited;
  }
}

suite('Blocking RPC calls, to a thread', () => {
  it("gives results, and errors with both sides' frames", () =>
    withThread(function blockInCaller({ callSync }) {
      assert.deepEqual([callSync.add(1, 2), callSync.later('async')], [3, 'async']);
      const stack = /no good\n.*failInCallee[^]*blocking\.test\.js/;
      assert.throws(() => callSync.failInCallee(), { name: 'RangeError', stack });
      assert.throws(() => callSync.nope(), { code: 'ERR_RPC_NO_METHOD' });
    }));

  it('gives a generator that blocks', () =>
    withThread(({ callSync }) => {
      assert.deepEqual([...callSync.count(3, (n) => n * 2)], [0, 2, 4]);
      const [first] = callSync.count(Infinity);
      assert.deepEqual([first, callSync.notes()], [0, ['finally']]);
    }));

  it('runs callbacks, which may block in their turn', () =>
    withThread(async ({ call, callSync }) => {
      const factorial = (n) => (n === 0 ? 1 : n * callSync.apply(factorial, n - 1));
      assert.equal(callSync.apply(factorial, 5), 120);
      assert.equal(await call.apply(factorial, 4), 24);
    }));

  it('begins in order, and finishes, a burst of callbacks that each block', () =>
    withThread(async ({ call, callSync }) => {
      const numbers = Array.from({ length: 3000 }, (_, n) => n);
      for (const { applyOften } of [call, callSync]) {
        const begun = [];
        const callback = (n) => (begun.push(n), callSync.add(n, 0));
        assert.deepEqual(await applyOften(callback, numbers.length), numbers);
        assert.deepEqual(begun, numbers);
      }
    }));

  it('refuses to nest without end, or to wait for what it has put off, and goes on', () =>
    withThread(
      ({ callSync }) => {
        // Caught at once: mocha's unlimited stacks would grow at every level.
        const outcomeAt = (depth, call) => {
          if (depth > 1) return callSync.apply(() => outcomeAt(depth - 1, call));
          try {
            return call();
          } catch (error) {
            return error.code;
          }
        };
        const add = () => callSync.add(1, 2);
        const askBack = () => callSync.askBack('now');
        assert.deepEqual([outcomeAt(200, add), outcomeAt(201, add)], [3, 'ERR_IPC_LIMIT']);
        assert.deepEqual(
          [outcomeAt(99, askBack), outcomeAt(100, askBack)],
          ['now', 'ERR_IPC_LIMIT'],
        );
        assert.equal(callSync.add(1, 2), 3);
      },
      { now: () => 'now' },
    ));

  it('mixes with pending calls, even one whose callback it needs', () =>
    withThread(async ({ call, callSync }) => {
      const pending = [call.add(1, 1), call.later(3, 20), call.applyInTurn(() => 4)];
      callSync.applyInTurn();
      assert.deepEqual(await Promise.all(pending), [2, 3, 4]);
    }));

  it('refuses an async callback only to a callee that awaits it', () =>
    withThread(({ callSync }) => {
      let count = 0;
      const callback = async () => assert.fail(`call ${++count}`);
      assert.throws(() => callSync.apply(callback), REFUSED);
      callSync.applyAndForget(callback);
      assert.equal(count, 2);
    }));

  it('serves calls back meanwhile, and gives up on one that needs the event loop', () =>
    withThread(
      async (remote) => {
        assert.equal(remote.callSync.askBack('now'), 'now');
        assert.throws(() => remote.callSync.askBack('soon'), REFUSED);
        const { callSync } = remote.with({ timeout: 20 });
        assert.throws(() => callSync.askBack('soon'), { code: 'ERR_IPC_TIMEOUT' });
        assert.equal(await remote.call.askBack('soon'), 'soon');
      },
      { now: () => 'now', soon: async () => 'soon' },
    ));

  it('gives up at a timeout or an abort, and goes on afterwards', () =>
    withThread((remote) => {
      const { callSync } = remote.with({ timeout: 10 });
      assert.throws(() => callSync.hang(), { code: 'ERR_IPC_TIMEOUT' });
      const controller = new AbortController();
      const abortable = remote.with({ signal: controller.signal }).callSync;
      assert.throws(() => abortable.apply(() => controller.abort()), { name: 'AbortError' });
      assert.equal(remote.callSync.add(1, 2), 3);
    }));

  it('fails when the thread ends, or a callback closes it', async () => {
    await withThread(({ callSync }) => {
      assert.throws(() => callSync.exit(), { code: 'ERR_IPC_DISCONNECTED' });
    });
    await withThread((remote) => {
      assert.throws(() => remote.callSync.apply(() => remote.close()), { code: 'ERR_IPC_CLOSED' });
    });
  });
});
