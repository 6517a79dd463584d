const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { getEventListeners } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const { text } = require('node:stream/consumers');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { isSpawned, JoinHandle, spawn, SpawnError } = require('ipc-channel/process');
const tasks = require('./fixtures/tasks');
const { exists, isWindows, it, itIf, suite, tooDeep, untilReaped } = require('./support');

const itWithSignals = itIf(!isWindows, 'Windows has no signals to handle');

suite('spawn', () => {
  it('passes copies, ends and regions both ways, and leaves no process', async () => {
    const [tx, rx] = channel();
    const region = IpcSharedMemory.alloc(1);
    const list = [1, 2];
    const handle = spawn(
      (list, tx, region) => {
        region.bytes[0] = 7;
        tx.send(process.pid);
        const [resultTx, resultRx] = require('ipc-channel').channel();
        resultTx.send(list);
        return resultRx;
      },
      [list, tx, region],
    );
    list.push(3);
    assert.equal(tx.closed, true);
    // The child needs nothing from this thread's event loop.
    assert.equal(rx.recvSync({ timeout: 30_000 }), handle.pid);
    const result = await handle.join();
    assert.equal(exists(handle.pid), false);
    assert.deepEqual([result.recvSync(), region.bytes[0]], [[1, 2], 7]);
    assert.equal(handle.joinSync(), result);
    for (const end of [rx, region, result]) end.close();
  });

  it('times out joining for 50 ms on longer work, and then gives the result', async () => {
    const [[begunTx, begun], [gate, gateRx]] = [channel(), channel()];
    const handle = tasks.hold.spawn(begunTx, gateRx);
    const aborted = AbortSignal.timeout(1);
    await assert.rejects(handle.join({ signal: aborted }), (error) => error === aborted.reason);
    assert.throws(() => handle.joinSync({ timeout: 0 }), { code: 'ERR_IPC_TIMEOUT' });
    await assert.rejects(handle.join({ timeout: 50 }), { code: 'ERR_IPC_TIMEOUT' });
    gate.send('open');
    assert.equal(await handle.join({ timeout: 30_000 }), begun.recvSync());
    for (const end of [begun, gate]) end.close();
  });

  it('applies env, cwd, argv, execArgv and init, and is spawned only in the child', async () => {
    const look = () => ({
      env: [process.env.ONLY_HERE, process.env.IPC_CHANNEL_OFFER],
      cwd: process.cwd(),
      argv: process.argv.slice(2),
      execArgv: process.execArgv,
      wasInitialized: globalThis.wasInitialized,
      isSpawned: require('ipc-channel/process').isSpawned,
      grandchild: require('node:child_process').execFileSync(
        process.execPath,
        ['-p', `require(process.argv[1]).isSpawned`, require.resolve('ipc-channel/process')],
        { encoding: 'utf8' },
      ),
    });
    const cwd = fs.realpathSync(os.tmpdir());
    const argv = ['--flag', 'a "b" $c'];
    const execArgv = ['--no-warnings'];
    const env = { ...process.env, ONLY_HERE: 'yes' };
    const init = async () => (globalThis.wasInitialized = await true);
    assert.deepEqual(await spawn(look, [], { env, cwd, argv, execArgv, init }).join(), {
      env: ['yes', undefined],
      cwd,
      argv,
      execArgv,
      wasInitialized: true,
      isSpawned: true,
      grandchild: 'false\n',
    });
    assert.equal(isSpawned, false);
  });

  const nobodyCanLoad = () =>
    spawnSync(process.execPath, ['-r', require.resolve('ipc-channel'), '-e', '0'], {
      uid: 65534,
      gid: 65533,
    }).status === 0;
  const itAsRoot = itIf(
    process.getuid?.() === 0 && nobodyCanLoad(),
    'it takes root, and a Node and a checkout that others can read',
  );
  itAsRoot('runs as another user', async () => {
    const ids = () => [process.getuid(), process.getgid()];
    assert.deepEqual(await spawn(ids, [], { uid: 65534, gid: 65533 }).join(), [65534, 65533]);
  });

  it('pipes stdio, and keeps the output until it is read', async () => {
    const shout = async () => {
      const input = await require('node:stream/consumers').text(process.stdin);
      process.stdout.write(input.toUpperCase().repeat(500_000));
      console.error('warning');
    };
    const handle = spawn(shout, [], { stdio: 'pipe' });
    handle.stdin.end('ab');
    await handle.join();
    assert.equal(await text(handle.stdout), 'AB'.repeat(500_000));
    assert.equal(await text(handle.stderr), 'warning\n');
  });

  const itWithAsyncPipes = itIf(!isWindows, 'a full pipe blocks its writer on Windows');
  itWithAsyncPipes('lets joinSync return although piped output is unread', async () => {
    const print = () => {
      for (let line = 0; line < 20_000; line++) {
        console.log('x'.repeat(49));
        // This makes the pipe blocking, for the child too.
        if (line === 0) require('node:child_process').execFileSync('true', { stdio: 'inherit' });
      }
      return 'done';
    };
    const handle = spawn(print, [], { stdio: ['ignore', 'pipe', 'inherit'] });
    assert.equal(handle.joinSync(), 'done');
    assert.equal((await text(handle.stdout)).length, 1_000_000);
    await untilReaped(handle.pid);
  });

  for (const join of ['join', 'joinSync']) {
    const failsWith = async (handle, expected) => {
      await assert.rejects(async () => handle[join](), { name: 'SpawnError', ...expected });
      if (handle.pid === undefined) return;
      if (join === 'joinSync') await untilReaped(handle.pid);
      assert.equal(exists(handle.pid), false);
    };

    it(`${join} reports an early exit, also one before the work began`, async () => {
      const crashed = { code: 'ERR_SPAWN_CRASHED', signal: null };
      const early = spawn(() => process.exit(3));
      const unborn = spawn(() => {}, [], { execArgv: ['--no-such-flag'], stdio: 'ignore' });
      await failsWith(early, { ...crashed, exitCode: 3, message: /exited with code 3/ });
      await failsWith(unborn, { ...crashed, exitCode: 9 });
    });

    it(`${join} reports a process that cannot start`, async () => {
      const expected = { code: 'ERR_SPAWN_CRASHED', message: /could not start/ };
      await failsWith(spawn(tasks.pid, [], { execPath: `${__dirname}/missing` }), expected);
      await failsWith(spawn(tasks.pid, [], { cwd: `${__dirname}/missing` }), expected);
    });

    itWithSignals(`${join} names the signal of a crash`, async () => {
      const expected = { code: 'ERR_SPAWN_CRASHED', exitCode: null, signal: 'SIGKILL' };
      await failsWith(tasks.die.spawn(), expected);
    });

    it(`${join} kills an endless loop at its timeout`, async () => {
      const handle = spawn(tasks.loop, [], { timeout: 50 });
      await failsWith(handle, { code: 'ERR_SPAWN_TIMEOUT', signal: 'SIGKILL' });
    });
  }

  // This notices if V8 stops exporting what native/binding/child.cc looks up.
  it('reports running out of memory', async () => {
    const options = { execArgv: ['--max-old-space-size=16'], stdio: 'ignore' };
    const hoard = () => {
      for (const kept = []; ;) kept.push(new Array(10_000).fill(0.5));
    };
    await assert.rejects(spawn(hoard, [], options).join(), (error) => {
      assert.equal(error.code, 'ERR_SPAWN_CRASHED');
      assert.match(error.message, /ran out of memory.*hoard.*--max-old-space-size/);
      return error.signal === 'SIGABRT' || error.exitCode === 134;
    });
  });

  it('rejects when the child cannot decode an argument', async () => {
    const handle = spawn(tasks.echo, [tooDeep.value], tooDeep.options);
    await assert.rejects(handle.join(), { code: 'ERR_IPC_LIMIT' });
    assert.equal(exists(handle.pid), false);
  });

  it('gives an uncaught exception as the cause of the crash', async () => {
    const work = () => new Promise(() => setImmediate(() => JSON.parse('{')));
    await assert.rejects(spawn(work, [], { stdio: 'ignore' }).join(), (error) => {
      assert.ok(error instanceof SpawnError);
      assert.deepEqual([error.exitCode, error.cause.name], [1, 'SyntaxError']);
      return true;
    });
  });

  it('does not wait for a promise that nothing can settle', async () => {
    await assert.rejects(spawn(() => new Promise(() => {})).join(), { code: 'ERR_SPAWN_CRASHED' });
  });

  it('kills on dispose and on abort', async () => {
    const disposed = tasks.loop.spawn();
    disposed[Symbol.dispose]();
    const controller = new AbortController();
    const aborted = spawn(tasks.loop, [], { signal: controller.signal });
    controller.abort('enough');
    await assert.rejects(disposed.join(), { code: 'ERR_SPAWN_KILLED', signal: 'SIGKILL' });
    await assert.rejects(aborted.join(), (reason) => reason === 'enough');
    assert.deepEqual([disposed.pid, aborted.pid].map(exists), [false, false]);
    assert.deepEqual(getEventListeners(controller.signal, 'abort'), []);

    const unstarted = spawn(tasks.loop, [], { signal: controller.signal });
    assert.equal(unstarted.pid, undefined);
    await assert.rejects(unstarted.join(), (reason) => reason === 'enough');
  });

  itWithSignals('lets work that handles a signal finish', async () => {
    const [tx, rx] = channel();
    const work = (begun) =>
      new Promise((resolve) => {
        process.on('SIGTERM', resolve);
        setInterval(() => {}, 1000);
        begun.send(null);
      });
    const handle = spawn(work, [tx]);
    await rx.recv();
    rx.close();
    handle.kill('SIGTERM');
    assert.equal(await handle.join(), 'SIGTERM');
  });

  it('cuts off a child that sends something other than a reply', async () => {
    const garble = () => {
      const { prototype } = require('ipc-channel').IpcSender;
      const { send } = prototype;
      prototype.send = function () {
        send.call(this, { not: 'a reply' });
        for (;;);
      };
    };
    await assert.rejects(spawn(garble).join(), {
      code: 'ERR_SPAWN_CRASHED',
      message: /not a reply/,
    });
  });

  it('refuses bad arguments before it starts or moves anything', () => {
    const [tx, rx] = channel();
    assert.throws(() => spawn(tasks.echo, [tx, () => {}]), { code: 'ERR_IPC_ENCODE' });
    for (const options of [null, { timeout: '1' }, { argv: [1] }, { cwd: 1 }, { init: 1 }]) {
      assert.throws(() => spawn(tasks.echo, [tx], options), TypeError);
    }
    assert.throws(() => spawn(tasks.echo, [tx], { timeout: -1 }), RangeError);
    assert.throws(() => spawn(tasks.echo, tx), TypeError);
    assert.throws(() => spawn('work'), TypeError);
    assert.throws(() => spawn(Math.max), /no source/);
    assert.throws(() => new JoinHandle(), TypeError);
    assert.equal(tx.closed, false);
    tx.close();
    rx.close();
  });
});
