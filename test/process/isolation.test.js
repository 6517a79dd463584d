const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const { channel } = require('ipc-channel');
const tasks = require('./fixtures/tasks');
const { it, outcomes, suite, until, withPool } = require('./support');

const quiet = { size: 1, stdio: 'ignore' };

/** Each returns, and leaves an error that comes when `globalThis.next()` is called. */
const careless = {
  'a rejection': () => {
    new Promise((_, reject) => setInterval(() => globalThis.isDue && reject(), 1));
    globalThis.next = () => (globalThis.isDue = true);
  },
  'a chain of timers': () => {
    const wait = () => (globalThis.isDue ? JSON.parse('stray') : setTimeout(wait, 1));
    globalThis.next = () => (globalThis.isDue = true);
    wait();
  },
  'an async function': async () => {
    const gate = new Promise((resolve) => (globalThis.next = resolve));
    gate.then(() => Promise.reject(new Error('stray')));
    await null;
  },
};

suite('One task and the next', () => {
  for (const [kind, leave] of Object.entries(careless)) {
    it(`lets a task finish although the last left ${kind} to fail, then replaces the worker`, () =>
      withPool(quiet, async (pool) => {
        const pid = await pool.run(tasks.pid);
        await pool.run(leave);
        const innocent = async () => {
          const heard = require('node:events').once(process, 'uncaughtExceptionMonitor');
          globalThis.next();
          await heard;
          await new Promise(setImmediate);
          return process.pid;
        };
        assert.equal(await pool.run(innocent), pid);
        assert.notEqual(await pool.run(tasks.pid), pid);
      }));
  }

  it('fails none of a burst in which some tasks leave a rejection, and runs each once', () =>
    withPool(quiet, async (pool) => {
      const work = (index) => {
        if (index % 100 === 50) void Promise.reject(new Error('stray'));
        return index % 2 ? new Promise((resolve) => setImmediate(resolve, index)) : index;
      };
      const indices = Array.from({ length: 300 }, (_, index) => index);
      assert.deepEqual(await outcomes(indices.map((index) => pool.run(work, [index]))), indices);
    }));

  it('loses no end that is sent just as a stray error comes, and prints that error', () =>
    withPool({ size: 1, stdio: ['ignore', 'ignore', 'pipe'] }, async (pool) => {
      const [tx, rx] = channel();
      const first = pool.spawn(() => void Promise.reject(new Error('left behind')));
      await first.join();
      await pool.run((tx) => tx.send('arrived'), [tx]);
      assert.equal(rx.recvSync(), 'arrived');
      rx.close();
      await pool.shutdown();
      assert.match(await require('node:stream/consumers').text(first.stderr), /left behind/);
    }));

  it('closes the ends in a stray error', () =>
    withPool(quiet, async (pool) => {
      const [tx, rx] = channel();
      await pool.run((tx) => void Promise.reject(Object.assign(new Error('stray'), { tx })), [tx]);
      await assert.rejects(rx.recv({ timeout: 20_000 }), { code: 'ERR_IPC_DISCONNECTED' });
      rx.close();
    }));

  it("still fails a task by its own uncaught error, with the worker's timers pending", () =>
    withPool(quiet, async (pool) => {
      const own = [
        () => new Promise(() => setTimeout(() => JSON.parse('own'))),
        () => new Promise(() => setTimeout(async () => JSON.parse('own'))),
      ];
      for (const work of own) {
        await pool.run(() => void setInterval(() => {}, 1000));
        await assert.rejects(pool.run(work), { code: 'ERR_SPAWN_CRASHED', message: /"own"/ });
      }
    }));

  it('fails a task by its own error although its function has not been asynchronous before', () =>
    withPool(quiet, async (pool) => {
      const work = (isCached) =>
        isCached ||
        new Promise((resolve) => setImmediate(() => (setImmediate(resolve), JSON.parse('own'))));
      await pool.run(work, [true]);
      await assert.rejects(pool.run(work, [false]), {
        code: 'ERR_SPAWN_CRASHED',
        message: /"own"/,
      });
    }));

  it('undoes a change of folder that comes after its task has ended', () =>
    withPool({ size: 1 }, async (pool) => {
      const [[goTx, go], [doneTx, done]] = [channel(), channel()];
      const leave = (go, done, folder) =>
        void go.recv().then(() => (process.chdir(folder), done.close()));
      await pool.run(leave, [go, doneTx, os.tmpdir()]);
      goTx.send();
      await assert.rejects(done.recv(), { code: 'ERR_IPC_DISCONNECTED' });
      assert.equal(await pool.run(() => process.cwd()), process.cwd());
      [goTx, done].forEach((end) => end.close());
    }));

  it("leaves strays to the user's own handler", () =>
    withPool({ size: 1, init: () => process.on('uncaughtException', () => {}) }, async (pool) => {
      const pid = await pool.run(() => (Promise.reject(new Error('handled')), process.pid));
      await pool.run(() => new Promise((resolve) => setImmediate(resolve)));
      assert.equal(await pool.run(tasks.pid), pid);
    }));

  it('gives each task an empty async context', () =>
    withPool({ size: 1 }, async (pool) => {
      const init = () => void (globalThis.als = new (require('async_hooks').AsyncLocalStorage)());
      await pool.run(init);
      const enterers = [
        async () => void (await null, globalThis.als.enterWith('after an await')),
        () => globalThis.als.enterWith('at once'),
      ];
      const look = () => globalThis.als.getStore();
      for (const enter of [...enterers, ...enterers]) {
        const [, seen] = await Promise.all([pool.run(enter), pool.run(look)]);
        assert.equal(seen, undefined);
      }
    }));

  it('undoes faked time and a change of folder, but keeps other globals', () =>
    withPool({ size: 1, execArgv: ['--no-warnings'], timeout: 20_000 }, async (pool) => {
      const fakes = [
        () => require('node:test').mock.timers.enable(),
        () => {
          globalThis.setTimeout = process.nextTick = process.exit = () => {};
          process.hrtime = globalThis.Promise = undefined;
          Date.now = () => 0;
        },
        () => void (performance.now = () => 0),
        () => void (require('node:timers/promises').setTimeout = undefined),
        (folder) => process.chdir(folder),
      ];
      const look = async () => {
        await new Promise((resolve) => setTimeout(() => process.nextTick(resolve), 1));
        await require('node:timers/promises').setTimeout(1);
        return [Date.now() > 1e12 && performance.now() > 0, process.cwd(), globalThis.kept];
      };
      await pool.run(() => void (globalThis.kept = 'kept'));
      for (const fake of fakes) {
        await pool.run(fake, [fs.realpathSync(os.tmpdir())]);
        assert.deepEqual(await pool.run(look), [true, process.cwd(), 'kept']);
      }
    }));

  it('undoes fakes that lie behind a setter, in an imported module or in a less usual clock', () =>
    withPool({ size: 1, execArgv: ['--no-warnings'], timeout: 20_000 }, async (pool) => {
      const fakes = [
        () => (
          require('node:test').mock.timers.enable(),
          import('node:timers/promises').then(() => {})
        ),
        () => void (globalThis.Intl = globalThis.performance = { now: () => 0 }),
        () => void (process.hrtime.bigint = () => 0n),
        () => void (globalThis.Intl = {}),
      ];
      const look = async () => {
        const { scheduler, setTimeout } = await import('node:timers/promises');
        await Promise.all([setTimeout(1), scheduler.wait(1)]);
        return [performance.now() > 0, process.hrtime.bigint() > 0n, 'DateTimeFormat' in Intl];
      };
      for (const fake of fakes) {
        await pool.run(fake);
        assert.deepEqual(await pool.run(look), [true, true, true]);
      }
    }));

  it("frees a task's arguments, result and last match while the worker is idle", () =>
    withPool({ size: 1, execArgv: [] }, async (pool) => {
      const [tx, rx] = channel();
      const report = (tx) => {
        setInterval(() => {
          const { heapUsed, external } = process.memoryUsage();
          if (globalThis.hasRun) tx.send((heapUsed + external) >> 20);
        }, 20);
      };
      await pool.run(report, [tx]);
      const large = async (input) => {
        globalThis.hasRun = /x$/.test(Buffer.alloc(40 << 20, 'x').toString());
        return Buffer.alloc(input.length);
      };
      await pool.run(large, [Buffer.alloc(40 << 20)]);
      await until(async () => (await rx.recv()) < 30);
      pool.kill();
      await pool.shutdown();
      rx.close();
    }));
});
