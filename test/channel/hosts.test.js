const assert = require('node:assert/strict');
const { startNode } = require('../support/peer');
const { itOnLinux, suite } = require('../support/suite');

const PRELUDE = `
  const assert = require('node:assert/strict');
  const exercise = require(${JSON.stringify(require.resolve('../support/exercise'))});
  const done = () => require('node:fs').writeSync(1, 'done');
  const { children } = module;
  function load() {
    const ipc = require('ipc-channel');
    children.length = 0;
    for (const file in require.cache) if (/dist/.test(file)) delete require.cache[file];
    return ipc;
  }`;

async function run(script, flags = []) {
  const args = [
    '--no-warnings',
    ...flags,
    '-e',
    `${PRELUDE}; (async () => { ${script} })().then(done)`,
  ];
  assert.equal(await startNode(args).finished(), 'done');
}

/** Each changes the host, and may return a function that undoes that. */
const changes = {
  "node:test's fake timers"() {
    const { timers } = require('node:test').mock;
    timers.enable();
    return () => timers.reset();
  },
  'clocks, timers and ticks that all stand still'() {
    const never = () => ({ ref() {}, unref() {} });
    for (const name of ['setTimeout', 'setInterval', 'setImmediate']) {
      globalThis[name] = require('node:timers')[name] = never;
    }
    globalThis.queueMicrotask = process.nextTick = never;
    Date.now = performance.now = () => 0;
    process.hrtime = Object.assign(() => [0, 0], { bigint: () => 0n });
  },
  'frozen prototypes'() {
    const classes = [Object, Array, Function, Error, TypeError, Promise, Map, Set, Uint8Array];
    for (const { prototype } of classes) Object.freeze(prototype);
  },
  'a replaced process.env'() {
    process.env = { IPC_CHANNEL_ADDON: process.env.IPC_CHANNEL_ADDON };
  },
  'no stack traces'() {
    Error.stackTraceLimit = 0;
    Error.prepareStackTrace = (error, frames) => frames;
  },
};

suite('a host that has changed its globals', () => {
  for (const [name, change] of Object.entries(changes)) {
    const apply = `Object.values({ ${change} })[0]()`;
    it(`works with ${name}, set up before or after loading`, async () => {
      const use = 'await exercise(ipc); undo?.(); await exercise(ipc);';
      await Promise.all([
        run(`const undo = ${apply}, ipc = load(); ${use}`),
        run(`const ipc = load(), undo = ${apply}; ${use}`),
      ]);
    });
  }

  it('works with --frozen-intrinsics', () =>
    run('await exercise(load())', ['--frozen-intrinsics']));

  it('works in a runtime that has no libuv', () =>
    run(`process.versions.bun = '1'; await exercise(load())`));
});

suite('two copies in one thread', () => {
  it('both work, at the same time', () =>
    run(`
      const [a, b] = [load(), load()];
      await Promise.all([exercise(a), exercise(b)]);
      await exercise(a);`));

  it("know each other's errors, and refuse each other's ends by name", () =>
    run(`
      const [a, b] = [load(), load()];
      assert.notEqual(a.IpcError, b.IpcError);
      assert.ok(new a.IpcError('ERR_IPC_OS', '') instanceof b.IpcError);
      assert.ok(!(new Error() instanceof b.IpcError));
      assert.ok(!(new a.IpcError('ERR_IPC_OS', '') instanceof class extends a.IpcError {}));
      const [, rx] = a.channel();
      const refusal = { name: 'TypeError', message: /IpcReceiver from another copy/ };
      assert.throws(() => b.router.route(rx), refusal);
      assert.throws(() => new b.IpcReceiverSet().add(rx), refusal);
      assert.ok(!rx.closed);`));

  it('keep serving the waits of one that has been dropped', () =>
    run(`
      const { tx, arrival } = (({ channel }) => {
        const [tx, rx] = channel();
        return { tx, arrival: rx.unref().recv() };
      })(load());
      load();
      await new Promise(setImmediate);
      gc();
      const alive = setInterval(() => {}, 1000);
      tx.send('late');
      assert.equal(await arrival, 'late');
      clearInterval(alive);`));

  itOnLinux('leave no descriptor behind a reload, even if the old ones are still held', () =>
    run(`
      const count = () => require('node:fs').readdirSync('/proc/self/fd').length;
      async function use({ channel }) {
        const [tx, rx] = channel();
        const pending = rx.recv();
        tx.send(0);
        await pending;
        for (const end of [tx, rx]) end.close();
      }
      const copies = [load()];
      await use(copies[0]);
      const before = count();
      for (let n = 0; n < 20; n++) await use(copies[copies.push(load()) - 1]);
      await use(copies[3]);
      assert.equal(count(), before);`),
  );

  it('let one that has been dropped be collected', () =>
    run(`
      const dropped = await (async () => {
        const ipc = load();
        const [tx, rx] = ipc.channel();
        await assert.rejects(rx.recv({ timeout: 1 }));
        for (const end of [tx, rx]) end.close();
        return new WeakRef(ipc.IpcSender);
      })();
      for (let round = 0; round < 20 && dropped.deref(); round++) {
        await new Promise(setImmediate);
        gc();
      }
      assert.equal(dropped.deref(), undefined);`));
});
