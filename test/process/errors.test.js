const assert = require('node:assert/strict');
const fs = require('node:fs');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { Pool, spawn } = require('ipc-channel/process');
const tasks = require('./fixtures/tasks');
const { fixture, isWindows, it, itIf, occupy, suite, withPool } = require('./support');

const errorOf = (promise) => promise.then(assert.fail, (error) => error);

/** `file:line:column` of the first `text` in a file. */
function placeOf(text, file = __filename) {
  const lines = fs.readFileSync(file, 'utf8').split(text)[0].split('\n');
  return `${file}:${lines.length}:${lines.at(-1).length + 1}`;
}

function assertIncludes(text, part) {
  assert.ok(text.includes(part), `${part} is not in ${text}`);
}

suite("Errors in the user's terms", () => {
  it('names the right one of two functions with the same text', async () => {
    const first = () => process.exit(21);
    const second = () => process.exit(21);
    await assert.rejects(spawn(first).join(), { message: /the function first / });
    await assert.rejects(spawn(second).join(), { message: /the function second / });
  });

  it('names the argument or the part of the result that cannot be sent', () =>
    withPool({ size: 1 }, async (pool) => {
      for (const start of [spawn, pool.spawn.bind(pool)]) {
        const expected = { path: 'args[1].cb', message: /at args\[1]\.cb\./ };
        assert.throws(() => start(tasks.echo, [0, { cb() {} }]), expected);
        await assert.rejects(start(() => [{ cb() {} }]).join(), { path: 'result[0].cb' });
      }
    }));

  it("gives an inline function's file, line and column, also for its twin and a cause", () =>
    withPool({ size: 1 }, async (pool) => {
      const twins = [() => undefined.first, () => undefined.first];
      const place = placeOf('first, ');
      const stacks = await Promise.all(twins.map((twin) => errorOf(pool.run(twin))));
      assertIncludes(stacks[0].stack, place);
      assertIncludes(stacks[1].stack, placeOf('first];'));
      async function wrap() {
        const cause = new RangeError('inner');
        throw new Error('outer', { cause });
      }
      assertIncludes((await errorOf(pool.run(wrap))).cause.stack, placeOf('new RangeError'));
      const { stack } = await errorOf(pool.run(tasks.inlineFailure));
      assertIncludes(stack, placeOf("new Error('elsewhere')", fixture('tasks.js')));
    }));

  it('says which work crashed or timed out', async () => {
    const handles = [spawn(() => process.exit(7)), spawn(tasks.loop, [], { timeout: 1 })];
    const [crash, timeout] = await Promise.all(handles.map((handle) => errorOf(handle.join())));
    assertIncludes(crash.message, `function at ${placeOf('() => process.exit(7)')}`);
    assertIncludes(
      timeout.message,
      placeOf('task(__filename, () => {', fixture('tasks.js')).replace(/:\d+$/, ' '),
    );
  });

  it('shows the frame that waited, and leaves the reason of an abort alone', () =>
    withPool({ size: 1 }, async (pool) => {
      const exit = () => process.exit(3);
      const { handle, release } = await occupy(pool);
      const waits = [
        () => handle.join({ timeout: 1 }),
        () => pool.join({ timeout: 1 }),
        () => (release(), pool.run(exit)),
        () => pool.run(tasks.fail),
        () => spawn(exit).join({ timeout: 30_000 }),
        () => spawn(exit).joinSync(),
      ];
      const theWaiter = async (wait) => void (await wait());
      for (const wait of waits) assert.match((await errorOf(theWaiter(wait))).stack, /theWaiter/);
      const signal = AbortSignal.abort();
      const { stack } = signal.reason;
      assert.equal((await errorOf(pool.run(exit, [], { signal }))).stack, stack);
    }));

  it('does not take every abort for a full heap', async () => {
    const aborted = await errorOf(spawn(() => process.abort(), [], { stdio: 'ignore' }).join());
    assert.equal(aborted.code, 'ERR_SPAWN_CRASHED');
    assert.doesNotMatch(aborted.message, /memory/);
  });

  for (const join of ['join', 'joinSync']) {
    it(`${join} says what kept a process from starting`, async () => {
      const missing = fixture('missing');
      const cases = [
        [{ cwd: missing }, `cwd ${missing} does not exist`],
        [{ cwd: __filename }, `cwd ${__filename} is not a directory`],
        [{ execPath: missing }, `execPath ${missing} does not exist`],
        [{ execPath: 'no-such-runtime' }, 'execPath no-such-runtime is not on the PATH'],
        [{ execArgv: ['--no-such-flag'], stdio: 'ignore' }, 'options: --no-such-flag'],
      ];
      if (!isWindows) cases.push([{ execPath: __filename }, 'is not executable']);
      for (const [options, problem] of cases) {
        const { message } = await errorOf((async () => spawn(tasks.pid, [], options)[join]())());
        assertIncludes(message, problem);
      }
    });
  }

  const itOnLinux = itIf(process.platform === 'linux', "the limit is Linux's");
  itOnLinux('says that the environment is too large', async () => {
    const handle = spawn(tasks.pid, [], { env: { LARGE: 'x'.repeat(4 << 20) } });
    await assert.rejects(handle.join(), { code: 'ERR_SPAWN_CRASHED', message: /too large/ });
  });
});

suite('Ownership of arguments', () => {
  it('moves and closes the ends whenever there is a handle, and shares regions', () =>
    withPool({ size: 1 }, async (pool) => {
      const signal = AbortSignal.abort();
      const ways = [
        (args) => spawn(tasks.echo, args, { signal }),
        (args) => pool.spawn(tasks.echo, args, { signal }),
        (args) => spawn(tasks.echo, args, { cwd: fixture('missing') }),
        (args) => pool.spawn({ module: fixture('missing') }, args),
      ];
      for (const start of ways) {
        const [[tx, rx], [otherTx, otherRx]] = [channel(), channel()];
        const region = IpcSharedMemory.alloc(1);
        const handle = start([tx, { otherRx }, region]);
        assert.deepEqual([tx.closed, otherRx.closed, region.closed], [true, true, false]);
        await assert.rejects(handle.join());
        await assert.rejects(rx.recv({ timeout: 20_000 }), { code: 'ERR_IPC_DISCONNECTED' });
        for (const item of [rx, otherTx, region]) item.close();
      }
    }));

  it('moves nothing whenever it throws', () => {
    const [tx, rx] = channel();
    const signal = AbortSignal.abort();
    const bad = [{ stdio: 'sideways' }, { stdio: [{}] }, { env: { A: '\0' } }, { argv: ['\0'] }];
    for (const options of bad) assert.throws(() => spawn(tasks.echo, [tx], options), TypeError);
    assert.throws(() => spawn(tasks.echo, [tx, () => {}], { signal }), { path: 'args[1]' });
    const closed = new Pool({ signal });
    assert.throws(() => closed.spawn(tasks.echo, [tx]), { code: 'ERR_SPAWN_POOL_CLOSED' });
    assert.equal(tx.closed, false);
    for (const end of [tx, rx]) end.close();
  });

  it('closes the ends of a task that is still queued when its pool is killed', () =>
    withPool({ size: 1 }, async (pool) => {
      const [tx, rx] = channel();
      const { handle, gate } = await occupy(pool);
      const queued = pool.spawn(tasks.echo, [tx]);
      pool.kill();
      for (const each of [handle, queued]) await assert.rejects(each.join());
      assert.throws(() => rx.tryRecv(), { code: 'ERR_IPC_DISCONNECTED' });
      for (const end of [gate, rx]) end.close();
    }));
});
