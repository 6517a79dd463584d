const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const diagnostics = require('node:diagnostics_channel');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { inspect } = require('node:util');
const { channel } = require('ipc-channel');
const { Pool, spawn } = require('ipc-channel/process');
const tasks = require('./fixtures/tasks');
const { it, occupy, outcomes, startProgram, suite, times, until, withPool } = require('./support');

/** Gives `use` the messages of the three channels, each with the store that it came in. */
async function withMessages(use, storage) {
  const messages = {};
  const subscriptions = ['worker:start', 'worker:exit', 'task:end'].map((name) => {
    messages[name] = [];
    const note = (message) => messages[name].push({ ...message, store: storage?.getStore() });
    return [`ipc-channel:${name}`, note];
  });
  for (const subscription of subscriptions) diagnostics.subscribe(...subscription);
  try {
    await use(messages);
  } finally {
    for (const subscription of subscriptions) diagnostics.unsubscribe(...subscription);
    storage?.disable();
  }
}

/** Gives `use` a pool whose `init` fails between `begin()` and `end()`, or only `begin('once')`. */
async function withOutage(options, use) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-'));
  const file = path.join(folder, 'outage');
  function init() {
    const { existsSync, readFileSync, rmSync } = require('node:fs');
    if (!existsSync(process.env.OUTAGE)) return;
    if (readFileSync(process.env.OUTAGE, 'utf8') === 'once') rmSync(process.env.OUTAGE);
    throw new Error('down');
  }
  const outage = { begin: (text = '') => fs.writeFileSync(file, text), end: () => fs.rmSync(file) };
  try {
    await withPool({ ...options, init, env: { ...process.env, OUTAGE: file } }, (pool) =>
      use(pool, outage),
    );
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

suite("A pool's load", () => {
  it('grows from minSize for work, and shrinks to it when idle', () =>
    withPool({ size: 3, minSize: 1, idleTimeout: 20 }, async (pool) => {
      await pool.ready();
      assert.deepEqual(pool.stats, { workers: 1, completed: 0, failed: 0, workerExits: 0 });
      const held = await Promise.all(times(3, () => occupy(pool)));
      assert.equal(pool.stats.workers, 3);
      await Promise.all(held.map(({ release }) => release()));
      await until(() => pool.stats.workerExits === 2);
      assert.deepEqual(pool.stats, { workers: 1, completed: 3, failed: 0, workerExits: 2 });
    }));

  it('has no worker without work if minSize is 0', () =>
    withPool({ size: 1, minSize: 0, idleTimeout: 0 }, async (pool) => {
      await pool.ready();
      assert.equal(pool.stats.workers, 0);
      const first = await pool.run(tasks.pid);
      await until(() => pool.stats.workerExits === 1);
      assert.notEqual(await pool.run(tasks.pid), first);
    }));

  it('refuses a task beyond maxQueue, and moves nothing', () =>
    withPool({ size: 1, maxQueue: 1 }, async (pool) => {
      const { release } = await occupy(pool);
      const queued = pool.run(tasks.echo, ['queued']);
      const [tx, rx] = channel();
      const full = { name: 'SpawnError', code: 'ERR_SPAWN_QUEUE_FULL' };
      assert.throws(() => pool.spawn(tasks.echo, [tx]), full);
      await assert.rejects(pool.run(tasks.echo, [tx]), full);
      await assert.rejects(pool.ready({ timeout: 5 }), { code: 'ERR_IPC_TIMEOUT' });
      assert.deepEqual([tx.closed, pool.queuedCount, pool.stats.failed], [false, 1, 0]);
      await Promise.all([release(), pool.ready()]);
      assert.equal(await queued, 'queued');
      for (const end of [tx, rx]) end.close();
    }));

  it('never refuses producers that each await ready() first', () =>
    withPool({ size: 2, maxQueue: 0 }, async (pool) => {
      const produce = async (index) => (await pool.ready(), pool.run(tasks.echo, [index]));
      assert.deepEqual(
        await outcomes(times(50, produce)),
        times(50, (index) => index),
      );
    }));

  it('grows back after init has failed for a while, although it is never idle', () =>
    withOutage({ size: 2 }, async (pool, outage) => {
      await pool.ready();
      const { release } = await occupy(pool);
      outage.begin();
      await assert.rejects(pool.run(() => process.exit(1)));
      await until(() => pool.stats.workerExits >= 4 && pool.stats.workers === 1);
      outage.end();
      await until(() => (pool.spawn(() => {}).kill(), pool.stats.workers === 2));
      assert.equal(await pool.run(() => 'ran'), 'ran');
      await release();
    }));

  it('keeps the ends of a task from a worker that then fails to start', () =>
    withOutage({ size: 1, minSize: 0 }, async (pool, outage) => {
      const [tx, rx] = channel();
      outage.begin('once');
      await pool.run((tx) => tx.send('arrived'), [tx]);
      assert.deepEqual([rx.recvSync(), pool.stats.workerExits], ['arrived', 1]);
      rx.close();
    }));

  it('rejects ready() if init fails, if it is aborted, and once the pool closes', async () => {
    await withPool({ size: 1, init: () => JSON.parse('bad') }, async (pool) => {
      await assert.rejects(pool.ready(), { code: 'ERR_SPAWN_LOAD', message: /"bad"/ });
      assert.deepEqual([pool.stats.workers, pool.stats.workerExits], [0, 3]);
      await assert.rejects(pool.ready(), { code: 'ERR_SPAWN_LOAD' });
      assert.equal(pool.stats.workerExits, 4);
    });
    await withPool({ size: 1 }, async (pool) => {
      const controller = new AbortController();
      const waits = [pool.ready({ signal: controller.signal }), pool.ready()];
      controller.abort({ code: 'MINE' });
      pool.kill();
      assert.deepEqual(await outcomes(waits), ['MINE', 'ERR_SPAWN_POOL_CLOSED']);
    });
  });

  it('keeps a program alive for ready(), and not for idle spare workers', async () => {
    const program = startProgram(async ({ Pool }) => {
      const pool = new Pool({ size: 2, minSize: 1, idleTimeout: 1e9 });
      await pool.ready();
      console.log(await Promise.all([pool.run(() => 1), pool.run(() => 2)]));
    });
    assert.equal(await program.finished(), '[ 1, 2 ]\n');
  });

  it('replaces a worker above maxWorkerMemory, before the tasks sent in advance run', () =>
    withPool({ size: 1, maxWorkerMemory: 200 << 20 }, async (pool) => {
      const work = (isLarge) => {
        if (isLarge) globalThis.kept = Buffer.alloc(200 << 20, 1);
        return process.pid;
      };
      const pids = await Promise.all(times(200, (index) => pool.run(work, [index === 150])));
      assert.deepEqual(
        pids,
        times(200, (index) => pids[index <= 150 ? 0 : 199]),
      );
      assert.notEqual(pids[0], pids[199]);
    }));

  it('replaces a worker that is spent or has crashed before there is work for it', () =>
    withMessages((messages) =>
      withPool({ size: 1, maxTasksPerWorker: 1 }, async (pool) => {
        await pool.run(tasks.pid);
        await until(() => messages['worker:start'].length === 2);
        await assert.rejects(pool.run(() => process.exit(3)));
        await until(() => messages['worker:start'].length === 3 && pool.stats.workerExits === 2);
        assert.deepEqual(messages['worker:exit'].map(({ reason }) => reason).sort(), [
          'crashed',
          'maxTasksPerWorker',
        ]);
      }),
    ));

  it("publishes each task's times in its own context, and workers in the pool's", () => {
    const storage = new AsyncLocalStorage();
    return withMessages(async (messages) => {
      const pool = storage.run('pool', () => new Pool({ size: 1, minSize: 0 }));
      const nap = () => new Promise((resolve) => setTimeout(resolve, 51, process.pid));
      const [pid] = await Promise.all([
        storage.run('first', () => pool.run(nap)),
        storage.run('second', () => pool.run(() => Promise.reject('no')).catch(() => {})),
      ]);
      const [first, second] = messages['task:end'];
      const { waitTime, runTime, ...rest } = first;
      const common = { pool, pid, error: undefined };
      assert.deepEqual(rest, { ...common, name: 'nap', failed: false, store: 'first' });
      assert.ok(waitTime > 0 && runTime >= 50 && second.waitTime >= 50);
      assert.deepEqual([second.failed, second.error, second.store], [true, 'no', 'second']);
      await pool.shutdown();
      assert.deepEqual(messages['worker:start'], [{ pool, pid, store: 'pool' }]);
      assert.deepEqual(messages['worker:exit'], [
        { ...common, exitCode: 0, signal: null, reason: 'shutdown', store: 'pool' },
      ]);
    }, storage);
  });

  it('bounds join() and shutdown() by a timeout, and the tasks go on', () =>
    withPool({ size: 1 }, async (pool) => {
      const { handle, release } = await occupy(pool);
      const waits = [pool.join({ timeout: 1 }), pool.shutdown({ timeout: 1 })];
      assert.deepEqual(await outcomes(waits), ['ERR_IPC_TIMEOUT', 'ERR_IPC_TIMEOUT']);
      assert.equal(await release(), handle.pid);
    }));

  it('shows its state, as a handle does', () =>
    withPool({ minSize: 0 }, async (pool) => {
      assert.ok(pool.size >= 1 && pool.size <= os.availableParallelism());
      assert.match(inspect(pool), /^Pool {\s+size: \d+,[^}]*workers: 0,[^}]*closed: false\s+}$/);
      const handle = spawn(function answer() {});
      await handle.join();
      const shown = `JoinHandle { work: 'answer', pid: ${handle.pid}, state: 'returned' }`;
      assert.equal(inspect(handle), shown);
    }));

  it('refuses bad limits', () => {
    const outOfRange = [{ size: 1, minSize: 2 }, { minSize: -1 }, { maxQueue: 0.5 }];
    for (const options of [...outOfRange, { idleTimeout: NaN }, { maxWorkerMemory: 0 }]) {
      assert.throws(() => new Pool(options), RangeError);
    }
    for (const options of [
      { maxQueue: '1' },
      { killGroup: 1 },
      { killGroup: true, foreground: true },
    ]) {
      assert.throws(() => new Pool(options), TypeError);
    }
  });
});
