const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { Pool } = require('ipc-channel/process');
const { countHandles } = require('../support/handles');
const tasks = require('./fixtures/tasks');
const {
  exists,
  isWindows,
  it,
  occupy,
  outcomes,
  suite,
  times,
  tooDeep,
  untilReaped,
  withPool,
} = require('./support');

/** Runs quick tasks until every worker is up, and is sent tasks in advance. */
async function warm(pool) {
  const held = await Promise.all(times(pool.size, () => occupy(pool)));
  await Promise.all(held.map(({ release }) => release()));
  await Promise.all(times(2000, (index) => pool.run(tasks.echo, [index])));
}

/** Gives `use` a folder for logs, and a way to read all their lines. Appends race under Wine. */
async function withLogs(use) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-'));
  const linesOf = (name) => fs.readFileSync(path.join(folder, name), 'utf8').trim().split('\n');
  try {
    await use(folder, () => fs.readdirSync(folder).flatMap(linesOf));
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

suite('Pool', () => {
  it('counts its tasks, joins, and finishes them on shutdown', async () => {
    const pool = new Pool({ size: 2 });
    const counts = () => [pool.size, pool.activeCount, pool.queuedCount];
    times(5, () => pool.spawn(tasks.pid));
    assert.deepEqual(counts(), [2, 2, 3]);
    await pool.join();
    assert.deepEqual(counts(), [2, 0, 0]);

    const handles = times(5, () => pool.spawn(tasks.pid));
    const ended = pool[Symbol.asyncDispose]();
    assert.throws(() => pool.spawn(tasks.pid), { code: 'ERR_SPAWN_POOL_CLOSED' });
    await assert.rejects(pool.run(tasks.pid), { code: 'ERR_SPAWN_POOL_CLOSED' });
    await ended;
    for (const handle of handles) {
      assert.equal(handle.joinSync({ timeout: 0 }), handle.pid);
      assert.equal(exists(handle.pid), false);
    }
  });

  it('times out only the endless loop among 200 ms tasks with a 500 ms limit', () =>
    withPool({ size: 1, timeout: 500 }, async (pool) => {
      const nap = (value) => new Promise((resolve) => setTimeout(resolve, 200, value));
      const runs = times(5, (index) => pool.run(nap, [index]));
      runs.push(pool.run(tasks.loop), pool.run(nap, [5]));
      assert.deepEqual(await outcomes(runs), [0, 1, 2, 3, 4, 'ERR_SPAWN_TIMEOUT', 5]);
    }));

  it('finishes four of six tasks when two kill their own process', () =>
    withPool({ size: 2 }, async (pool) => {
      const runs = times(6, (index) => pool.run(index < 2 ? tasks.die : tasks.echo, [index]));
      const crashed = 'ERR_SPAWN_CRASHED';
      assert.deepEqual(await outcomes(runs), [crashed, crashed, 2, 3, 4, 5]);
      // A process that kills itself on Windows exits with 1.
      const how = isWindows ? { exitCode: 1 } : { signal: 'SIGKILL', message: /SIGKILL/ };
      for (const run of runs.slice(0, 2)) await assert.rejects(run, how);
    }));

  it('runs each task of a burst once, through a crash, a timeout and cancellations', () =>
    withLogs((folder, lines) =>
      withPool({ size: 2 }, async (pool) => {
        await warm(pool);
        const work = (folder, index) => {
          require('node:fs').appendFileSync(`${folder}/${process.pid}`, `${index}\n`);
          if (index === 100) process.exit(2);
          while (index === 200);
          return index;
        };
        const handles = times(600, (index) =>
          pool.spawn(work, [folder, index], { timeout: index === 200 ? 300 : undefined }),
        );
        handles[550].kill();
        const expected = times(600, (index) => index);
        expected[100] = 'ERR_SPAWN_CRASHED';
        expected[200] = 'ERR_SPAWN_TIMEOUT';
        expected[550] = 'ERR_SPAWN_KILLED';
        assert.deepEqual(await outcomes(handles.map((handle) => handle.join())), expected);
        const ran = lines().map(Number);
        assert.deepEqual(
          ran.sort((a, b) => a - b),
          times(600, (index) => index).filter((index) => index !== 550),
        );
      }),
    ));

  it('never leaves a quick task behind a slow one while a worker is idle', () =>
    withPool({ size: 2 }, async (pool) => {
      await warm(pool);
      const slow = pool.spawn(tasks.loop);
      const quick = await Promise.all(times(400, () => pool.run(tasks.pid)));
      assert.equal(quick.includes(slow.pid), false);
      assert.deepEqual([pool.activeCount, pool.queuedCount], [1, 0]);
    }));

  it('copies and moves arguments at once, and holds 100,000 tasks without descriptors', () =>
    withPool({ size: 1 }, async (pool) => {
      const { release } = await occupy(pool);
      const [tx, rx] = channel();
      const [nestedTx, nestedRx] = channel();
      const region = IpcSharedMemory.from(Buffer.from([9]));
      const box = { tx: nestedTx, value: 1 };
      const first = pool.run(({ tx, value }) => (tx.send(value), tx.close()), [box]);
      box.value = 2;
      assert.equal(nestedTx.closed, true);

      const before = countHandles();
      const report = (tx, region) => (tx.send(region.bytes[0]), tx.close(), region.close());
      const reports = times(200, () => pool.run(report, [tx.clone(), region]));
      const echoes = times(100_000, (index) => pool.run(tasks.echo, [{ index }]));
      assert.ok(countHandles() - before < 20);
      await assert.rejects(pool.run(report, [tx, () => {}]), { code: 'ERR_IPC_ENCODE' });
      tx.send(0);
      tx.close();
      region.close();
      assert.equal(pool.queuedCount, 100_201);

      await Promise.all([release(), first, ...reports]);
      assert.ok((await Promise.all(echoes)).every(({ index }, place) => index === place));
      const received = [];
      for await (const value of rx) received.push(value);
      assert.deepEqual(received, [0, ...times(200, () => 9)]);
      assert.equal(nestedRx.recvSync(), 1);
      rx.close();
      nestedRx.close();
    }));

  it('cancels queued work on abort, closes its ends, and spares the worker', () =>
    withPool({ size: 1 }, async (pool) => {
      const { release } = await occupy(pool);
      const controller = new AbortController();
      const { signal } = controller;
      const [tx, rx] = channel();
      const runs = times(20, () => pool.run(tasks.count, [tx.clone()], { signal }));
      tx.close();
      controller.abort();
      for (const run of runs) await assert.rejects(run, (error) => error === signal.reason);
      await assert.rejects(rx.recv(), { code: 'ERR_IPC_DISCONNECTED' });
      rx.close();
      assert.equal(pool.queuedCount, 0);
      assert.equal(await release(), await pool.run(tasks.pid));
      assert.equal(await pool.run(tasks.count), 1);
    }));

  it('closes a sender that a task has dropped, and not one that it has kept', () =>
    withPool({ size: 1, execArgv: [] }, async (pool) => {
      const [[droppedTx, dropped], [keptTx, kept]] = [channel(), channel()];
      await pool.run((_, tx) => void (globalThis.kept = tx), [droppedTx, keptTx]);
      await assert.rejects(dropped.recv(), { code: 'ERR_IPC_DISCONNECTED' });
      await pool.run(() => globalThis.kept.send('open'));
      assert.equal(kept.recvSync(), 'open');
      dropped.close();
      kept.close();
    }));

  it('dispatches and replaces workers during joinSync', () =>
    withPool({ size: 1, maxTasksPerWorker: 2 }, async (pool) => {
      const crash = pool.spawn(() => process.exit(4));
      const counts = times(3, () => pool.spawn(tasks.count));
      const joined = counts[0].join();
      assert.equal(counts[2].joinSync(), 1);
      assert.deepEqual([await joined, counts[1].joinSync()], [1, 2]);
      assert.throws(() => crash.joinSync(), { code: 'ERR_SPAWN_CRASHED', exitCode: 4 });
      await untilReaped(crash.pid);
      assert.equal(await pool.run(tasks.count), 2);
    }));

  it('sleeps while joinSync waits', () =>
    withPool({ size: 2 }, async (pool) => {
      await pool.ready();
      const handle = pool.spawn(() => new Promise((resolve) => setTimeout(resolve, 1000)));
      const before = process.cpuUsage();
      handle.joinSync();
      const { user, system } = process.cpuUsage(before);
      assert.ok(user + system < 150_000, `It took ${user + system} µs of CPU time`);
    }));

  it('loses no reply when join and joinSync take turns', () =>
    withPool({ size: 1 }, async (pool) => {
      for (let round = 0; round < 500; round++) {
        const [early, late] = times(2, (index) => pool.spawn(tasks.echo, [index]));
        const joined = early.join();
        for (let turn = 0; turn < round % 5; turn++) await null;
        assert.deepEqual([late.joinSync({ timeout: 30_000 }), await joined], [1, 0]);
      }
    }));

  it('gives a task to a new worker if the idle one has just been killed', () =>
    withPool({ size: 1 }, async (pool) => {
      const pid = await pool.run(tasks.pid);
      process.kill(pid, 'SIGKILL');
      assert.notEqual(await pool.run(tasks.pid), pid);
    }));

  it('fails only the task whose argument a worker cannot decode', () =>
    withPool({ size: 1, ...tooDeep.options }, async (pool) => {
      const runs = [tooDeep.value, 'next'].map((value) => pool.run(tasks.echo, [value]));
      assert.deepEqual(await outcomes(runs), ['ERR_IPC_LIMIT', 'next']);
    }));

  it('stops starting workers when init keeps failing', () =>
    withLogs((folder, lines) => {
      const init = () => {
        require('node:fs').appendFileSync(`${process.argv[2]}/${process.pid}`, 'start\n');
        throw new Error('no database');
      };
      return withPool({ size: 1, init, argv: [folder] }, async (pool) => {
        const expected = { code: 'ERR_SPAWN_LOAD', message: /no database/ };
        await Promise.all(times(50, () => assert.rejects(pool.run(tasks.pid), expected)));
        assert.equal(lines().length, 3);
      });
    }));

  it('fails its tasks when no worker can start', () =>
    withPool({ size: 2, execPath: path.join(__dirname, 'missing') }, async (pool) => {
      const expected = { code: 'ERR_SPAWN_CRASHED', message: /could not start/ };
      assert.throws(() => pool.spawn(tasks.pid).joinSync(), expected);
      await assert.rejects(pool.run(tasks.pid), expected);
    }));

  it('fails active and queued tasks on kill, and on its own signal', async () => {
    const controller = new AbortController();
    const pools = [new Pool({ size: 1 }), new Pool({ size: 1, signal: controller.signal })];
    const held = await Promise.all(pools.map(occupy));
    const runs = pools.flatMap((pool, index) => [held[index].handle.join(), pool.run(tasks.pid)]);
    pools[0].kill();
    controller.abort({ code: 'MINE' });
    const killed = 'ERR_SPAWN_KILLED';
    assert.deepEqual(await outcomes(runs), [killed, killed, 'MINE', 'MINE']);
    for (const { handle, gate } of held) {
      assert.equal(exists(handle.pid), false);
      gate.close();
    }
    await assert.rejects(pools[1].run(tasks.pid), { code: 'ERR_SPAWN_POOL_CLOSED' });
  });

  it('refuses bad options', () => {
    for (const options of [{ size: 0 }, { size: 1.5 }, { maxTasksPerWorker: 0 }]) {
      assert.throws(() => new Pool(options), RangeError);
    }
    for (const options of [1, { size: '2' }, { signal: {} }, { size: 1, stdio: 'sideways' }]) {
      assert.throws(() => new Pool(options), TypeError);
    }
  });
});
