const assert = require('node:assert/strict');
const { once } = require('node:events');
const { text } = require('node:stream/consumers');
const { channel } = require('ipc-channel');
const { spawn } = require('ipc-channel/process');
const { rounds } = require('../support/suite');
const { isWindows, it, itIf, startProgram, suite, withPool } = require('./support');

const itWithSignals = itIf(!isWindows, 'Windows has no process groups to signal');

/** Starts a program that shares stdout, and ends by itself after a minute. Then it loops. */
function startHelper(begun) {
  const source = `console.log(); setTimeout(() => {}, 60_000)`;
  const detached = process.platform === 'win32';
  const options = { stdio: ['ignore', 'pipe', 'inherit'], detached };
  const helper = require('node:child_process').spawn(process.execPath, ['-e', source], options);
  return new Promise(() =>
    helper.stdout.once('data', () => {
      if (begun) begun.send(helper.pid);
      else console.log('begun');
      for (;;);
    }),
  );
}

/** The helper holds the work's stderr, which therefore ends only once both are gone. */
async function withHelper(start) {
  const [tx, rx] = channel();
  const handle = start(tx, { killGroup: true, stdio: ['ignore', 'ignore', 'pipe'] });
  const pid = await rx.recv();
  rx.close();
  return { handle, pid, bothGone: text(handle.stderr) };
}

suite('Signals and groups', () => {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    itWithSignals(`finishes running work after ${signal} to the parent's group`, async () => {
      const main = async ({ Pool, spawn }) => {
        const [[tx, begun], [gate, gateRx], [otherGate, otherRx]] = [0, 1, 2].map(() =>
          require('ipc-channel').channel(),
        );
        const work = (tx, gate) => (tx.send(0), gate.recvSync());
        const pool = new Pool({ size: 1 });
        const results = [pool.run(work, [tx.clone(), gateRx]), spawn(work, [tx, otherRx]).join()];
        results.push(pool.run(() => 'queued'));
        for (const name of ['SIGINT', 'SIGTERM']) {
          process.on(name, () => (pool.shutdown(), gate.send('pool'), otherGate.send('spawn')));
        }
        await begun.recv();
        await begun.recv();
        console.log('begun');
        console.log((await Promise.all(results)).join());
      };
      const parent = startProgram(main, { detached: true });
      await once(parent.child.stdout, 'data');
      process.kill(-parent.child.pid, signal);
      assert.equal(await parent.finished(), 'begun\npool,spawn,queued\n');
    });

    itWithSignals(`still ends a busy worker by kill('${signal}')`, () =>
      withPool({ size: 1 }, async (pool) => {
        const [tx, rx] = channel();
        const handle = pool.spawn(
          (tx) => {
            for (tx.send(0); ;);
          },
          [tx],
        );
        await rx.recv();
        rx.close();
        handle.kill(signal);
        await assert.rejects(handle.join(), { code: 'ERR_SPAWN_KILLED', signal });
      }),
    );
  }

  for (const foreground of [false, true]) {
    itWithSignals(
      `leaves no program after an unhandled Ctrl-C, foreground: ${foreground}`,
      async () => {
        const main = `({ spawn }) => spawn(${startHelper}, [], { foreground: ${foreground} })`;
        const parent = startProgram(main, { detached: true });
        await once(parent.child.stdout, 'data');
        process.kill(-parent.child.pid, 'SIGINT');
        // All three share stderr, which has to close first.
        assert.equal((await parent.ended).signal, 'SIGINT');
      },
    );
  }

  it('ends the programs that work started by kill and by a crash, with killGroup', async () => {
    for (const code of ['ERR_SPAWN_KILLED', 'ERR_SPAWN_CRASHED']) {
      const { handle, bothGone } = await withHelper((tx, options) =>
        spawn(startHelper, [tx], options),
      );
      if (code === 'ERR_SPAWN_KILLED') handle.kill();
      else process.kill(handle.pid, 'SIGKILL');
      await assert.rejects(handle.join(), { code });
      await bothGone;
    }
  });

  it("ends them on a task's abort too", () =>
    withPool({ size: 1, killGroup: true, stdio: ['ignore', 'ignore', 'pipe'] }, async (pool) => {
      const stop = new AbortController();
      const { handle, bothGone } = await withHelper((tx) =>
        pool.spawn(startHelper, [tx], { signal: stop.signal }),
      );
      stop.abort('enough');
      await assert.rejects(handle.join(), (reason) => reason === 'enough');
      await bothGone;
    }));

  itWithSignals('ends them when an idle worker crashes, or its parent does', async () => {
    const main = async ({ Pool }) => {
      const work = () => {
        require('node:child_process').spawn('sleep', ['300'], { stdio: 'inherit' });
        return process.pid;
      };
      const pool = new Pool({ size: 2, killGroup: true });
      await pool.ready();
      const [pid] = await Promise.all([pool.run(work), pool.run(work)]);
      if (process.env.VICTIM === 'parent') process.kill(process.pid, 'SIGKILL');
      const exited = new Promise((resolve) =>
        require('node:diagnostics_channel').subscribe('ipc-channel:worker:exit', resolve),
      );
      const alive = setInterval(() => {}, 1000);
      if (process.env.VICTIM === 'worker') process.kill(pid, 'SIGKILL');
      else await pool.run(() => void Promise.reject(new Error('stray')));
      await exited;
      clearInterval(alive);
    };
    // A worker learns of its parent's death in two ways, and either may come first.
    for (const VICTIM of ['worker', 'stray', ...Array(rounds(10)).fill('parent')]) {
      // They all share stderr, which has to close first.
      const { signal } = await startProgram(main, { env: { ...process.env, VICTIM } }).ended;
      assert.equal(signal, VICTIM === 'parent' ? 'SIGKILL' : null);
    }
  });

  it('spares them without killGroup', async () => {
    const { handle, pid, bothGone } = await withHelper((tx, options) =>
      spawn(startHelper, [tx], { ...options, killGroup: false }),
    );
    handle.kill();
    await assert.rejects(handle.join(), { code: 'ERR_SPAWN_KILLED' });
    assert.equal(process.kill(pid, 'SIGKILL'), true);
    await bothGone;
  });

  it('lets a program end, and its child with it, after unref()', async () => {
    const parent = startProgram(({ spawn }) => {
      const handle = spawn(() => new Promise(() => setInterval(() => {}, 1000)));
      void handle.unref().join();
      spawn(() => console.log('ran'))
        .unref()
        .ref();
    });
    assert.equal(await parent.finished(), 'ran\n');
  });
});
