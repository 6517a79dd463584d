const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { IpcError } = require('ipc-channel');
const { Pool, task } = require('ipc-channel/process');
const tasks = require('./fixtures/tasks');
const { hasProcesses } = require('../support/suite');
const { fixture, it, suite } = require('./support');

suite('Work', () => {
  let pool;
  before(async () => {
    if (!hasProcesses) return;
    pool = new Pool({ size: 1 });
    // Opens the rings, which the leak check would otherwise blame on a test.
    for (let round = 0; round < 100; round++) await pool.run(tasks.echo, [round]);
  });
  after(() => pool?.shutdown());

  it("keeps a task callable here, and its module's state apart there", async () => {
    assert.deepEqual([await pool.run(tasks.count), await pool.run(tasks.count)], [1, 2]);
    assert.equal(tasks.count(), 1);
  });

  it('runs the tasks and exports of ES and CommonJS modules', async () => {
    const url = pathToFileURL(fixture('module.mjs'));
    const { greet } = await import(url);
    const relative = `./${path.relative('.', fixture('tasks.js'))}`;
    assert.equal(await pool.run(greet, ['/a/b']), 'hello b');
    assert.equal(await pool.run({ module: url }), 'hello');
    assert.equal(await pool.run({ module: relative, export: 'plain' }, [1, 2]), 3);
    assert.equal(await pool.run({ module: 'node:path', export: 'extname' }, ['a.b']), '.b');
  });

  it('tells closures with one source apart, or refuses to call any', async () => {
    assert.deepEqual(await Promise.all(tasks.twins.map((twin) => pool.run(twin, [1]))), [2, 3]);
    for (const work of [...tasks.unevenTwins, tasks.swapped]) {
      await assert.rejects(pool.run(work, [1]), { name: 'SpawnError', code: 'ERR_SPAWN_LOAD' });
    }
  });

  it('refuses a task whose file has changed', async () => {
    const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-')));
    const file = path.join(folder, 'changing.js');
    const library = JSON.stringify(require.resolve('ipc-channel/process'));
    const write = (value) =>
      fs.writeFileSync(file, `exports.get = require(${library}).task(__filename, () => ${value});`);
    try {
      write(1);
      const { get } = require(file);
      write(2);
      await assert.rejects(pool.run(get), { code: 'ERR_SPAWN_LOAD', message: /has changed/ });
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });

  it("refuses a reloaded task on a worker that has its module's old text", async () => {
    const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-')));
    const file = path.join(folder, 'reloaded.js');
    const library = JSON.stringify(require.resolve('ipc-channel/process'));
    const load = (value) => {
      const definition = `exports.get = require(${library}).task(__filename, () => value);`;
      fs.writeFileSync(file, `const value = ${value};\n${definition}`);
      delete require.cache[file];
      return require(file).get;
    };
    try {
      assert.equal(await pool.run(load(1)), 1);
      for (const value of [2, 2])
        await assert.rejects(pool.run(load(value)), { code: 'ERR_SPAWN_LOAD' });
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });

  it("gives an inline function its caller's file, and none of its exports", async () => {
    assert.deepEqual(await pool.run(() => [__dirname, __filename]), [__dirname, __filename]);
    await assert.rejects(
      pool.run(() => module.exports.kept),
      { code: 'ERR_SPAWN_LOAD' },
    );
  });

  it('says what is missing from a module, or that it is', async () => {
    await assert.rejects(pool.run({ module: fixture('tasks.js'), export: 'constructor' }), {
      code: 'ERR_SPAWN_LOAD',
      message: /not a function/,
    });
    await assert.rejects(pool.run({ module: fixture('missing.js') }), {
      code: 'ERR_SPAWN_LOAD',
      message: /Cannot find module/,
    });
    assert.throws(() => task('relative.js', () => {}), TypeError);
    assert.throws(() => task(__filename, 1), TypeError);
  });

  it('runs every form of inline function, which loads modules as its caller would', async () => {
    const forms = {
      async method(n) {
        return (await import('./fixtures/tasks.js')).default.plain(n, 1);
      },
      recursive: function factorial(n) {
        return n < 2 ? 1 : n * factorial(n - 1);
      },
      arrow: (n) => require('./fixtures/tasks').plain(n, 2),
    };
    const results = await Promise.all(Object.values(forms).map((form) => pool.run(form, [4])));
    assert.deepEqual(results, [5, 24, 6]);
  });

  it("survives Istanbul's counters", async () => {
    const instrumented = (0, eval)(
      '(n) => { cov_2f8x().f[0]++; return n ? (cov_2f8x().b[0][0]++, "yes") : "no"; }',
    );
    assert.equal(await pool.run(instrumented, [1]), 'yes');
  });

  it('names a variable that stayed behind, and the fix', async () => {
    let total = 0;
    const expected = { code: 'ERR_SPAWN_LOAD', message: /^total is not defined.*task\(\)/ };
    for (const work of [() => total, () => (total = 1)]) {
      await assert.rejects(pool.run(work), expected);
    }
  });

  it('says that an inline function cannot use import.meta', async () => {
    const { default: work } = await import('data:text/javascript,export default () => import.meta');
    await assert.rejects(pool.run(work), { code: 'ERR_SPAWN_LOAD', message: /import\.meta.*task/ });
  });

  it("is spawned in the child's worker threads too", async () => {
    const ask = async () => {
      const source = `process.exitCode = require('ipc-channel/process').isSpawned ? 7 : 0`;
      const worker = new (require('node:worker_threads').Worker)(source, { eval: true });
      return require('node:events').once(worker, 'exit');
    };
    assert.deepEqual(await pool.run(ask), [7]);
  });

  it('delivers all of an error but its functions', async () => {
    const error = await pool.run(tasks.fail).catch((thrown) => thrown);
    assert.ok(error instanceof RangeError);
    assert.deepEqual(
      { ...error },
      { name: 'QuotaError', code: 'E_QUOTA', details: { used: 3, when: new Date(5) } },
    );
    assert.deepEqual([error.message, error.cause.message], ['over quota', 'disk full']);
    assert.match(error.stack, /fixtures.tasks\.js:\d+:\d+/);
  });

  it('delivers whatever else is thrown', async () => {
    const thrownBy = (work) => pool.run(work).then(assert.fail, (thrown) => thrown);
    assert.equal(await thrownBy(() => Promise.reject()), undefined);
    assert.deepEqual(await thrownBy(() => Promise.reject({ n: 1, f() {} })), { n: 1 });
    assert.equal((await thrownBy(() => Promise.reject(Symbol('odd')))).message, 'Symbol(odd)');
  });

  it('rejects when a result cannot be encoded, and goes on', async () => {
    const pid = await pool.run(tasks.pid);
    const work = () => ({ callback() {} });
    await assert.rejects(pool.run(work), { code: 'ERR_IPC_ENCODE', message: /callback/ });
    await assert.rejects(pool.run(work), IpcError);
    assert.equal(await pool.run(tasks.pid), pid);
  });

  it('tells tasks apart after their module has been loaded again', async () => {
    const file = fixture('tasks.js');
    const first = require.cache[file];
    delete require.cache[file];
    const { twins } = require(file);
    require.cache[file] = first;
    const results = [...twins, ...tasks.twins].map((twin) => pool.run(twin, [1]));
    assert.deepEqual(await Promise.all(results), [2, 3, 2, 3]);
  });
});
