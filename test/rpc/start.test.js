const assert = require('node:assert/strict');
const { text } = require('node:stream/consumers');
const { pathToFileURL } = require('node:url');
const { channel } = require('ipc-channel');
const { SpawnError } = require('ipc-channel/process');
const { start } = require('ipc-channel/rpc');
const { exists, isWindows, it, itIf, outcomes } = require('../process/support');
const { startNode } = require('../support/peer');
const { suite } = require('../support/suite');
const { fixture, withChild } = require('./support');

const itWithTools = itIf(!isWindows, 'esbuild is installed for the host, and Wine is slow');

/** What a program prints that calls `main(a Remote of the fixture, exports of ipc-channel/rpc)`. */
function outputOf(main, { flags = [], name = 'api.js', before = '' } = {}) {
  const remote = `require('ipc-channel/rpc').start(${JSON.stringify(fixture(name))})`;
  return startNode([...flags, '-e', `${before}; (${main})(${remote})`]).finished();
}

suite('A started child', () => {
  it('serves an ES module, by its URL', async () => {
    const remote = start(pathToFileURL(fixture('module.mjs')));
    assert.deepEqual([remote.callSync.plus(2), await remote.call.default()], [42, 'default']);
    await assert.rejects(remote.call.notAFunction(), { code: 'ERR_RPC_NO_METHOD' });
    remote.close();
    assert.equal(await remote.ended, undefined);
    assert.equal(exists(remote.pid), false);
  });

  it('serves the methods of a default export', () =>
    withChild(async ({ call }) => assert.equal(await call.plus(2), 42), 'instance.mjs'));

  itWithTools('serves TypeScript under the loader of its parent', async () => {
    const main = async ({ call }) => console.log(await call.plus(2));
    assert.equal(await outputOf(main, { flags: ['--import', 'tsx'], name: 'typed.ts' }), '42\n');
  });

  it('takes the options of spawn, and gives its pipes', () =>
    withChild(
      async (remote) => {
        await remote.call.print('hello');
        remote.close();
        assert.equal(await text(remote.stdout), 'hello\n');
      },
      'api.js',
      { stdio: ['ignore', 'pipe', 'inherit'] },
    ));

  const failures = [
    ['its module throws', 'broken.js', {}, { code: 'ERR_SPAWN_LOAD', message: /is broken/ }],
    ['its module is missing', 'missing.js', {}, { code: 'ERR_SPAWN_LOAD', message: /missing\.js/ }],
    ['it cannot start', 'api.js', { execPath: fixture('nothing') }, { code: 'ERR_SPAWN_CRASHED' }],
    ['its time is up', 'api.js', { timeout: 300 }, { code: 'ERR_SPAWN_TIMEOUT' }],
    ['its signal has aborted', 'api.js', { signal: AbortSignal.abort() }, { name: 'AbortError' }],
  ];
  for (const [title, name, options, expected] of failures) {
    it(`fails calls of both kinds when ${title}`, async () => {
      await withChild((remote) => assert.rejects(remote.call.hang(), expected), name, options);
      await withChild(
        (remote) => assert.throws(() => remote.callSync.hang(), expected),
        name,
        options,
      );
    });
  }

  it('fails pending calls and streams with the crash, after what it had answered', () =>
    withChild(async (remote) => {
      const { call } = remote;
      const stream = await call.count(5);
      const calls = [call.hang(), call.add(1, 2), call.exit(3), call.add(3, 4), stream.next()];
      const crashed = 'ERR_SPAWN_CRASHED';
      assert.deepEqual(await outcomes(calls), [crashed, 3, crashed, crashed, crashed]);
      const error = await remote.ended;
      assert.ok(error instanceof SpawnError);
      assert.deepEqual([error.exitCode, remote.closed], [3, true]);
      await assert.rejects(call.add(1, 2), error);
    }));

  it('gives a blocking call the crash, with its cause', () =>
    withChild(
      ({ callSync }) => {
        callSync.crashSoon();
        const isCrash = (error) =>
          error instanceof SpawnError && error.cause.message === 'uncaught';
        assert.throws(() => callSync.hang(), isCrash);
      },
      'api.js',
      { stdio: 'ignore' },
    ));

  it('aborts its signals at close(), and lets them clean up', () =>
    withChild(async (remote) => {
      const [tx, rx] = channel();
      const call = remote.call.awaitAbort(new AbortController().signal, tx);
      await rx.recv();
      remote.close();
      await assert.rejects(call, { code: 'ERR_IPC_CLOSED' });
      assert.equal(await rx.recv(), 'ERR_IPC_DISCONNECTED');
      rx.close();
    }));

  it('is killed if it cannot notice close()', () =>
    withChild(async (remote) => {
      await remote.call.add(1, 2);
      await assert.rejects(remote.with({ timeout: 10 }).call.spin(), { code: 'ERR_IPC_TIMEOUT' });
      remote.close();
      assert.equal(await remote.ended, undefined);
      assert.equal(exists(remote.pid), false);
    }));

  it('keeps its parent alive only while a call is pending', async () => {
    const main = async ({ call }) => {
      globalThis.stream = await call.count(5);
      console.log(await call.later('done', 50));
    };
    assert.equal(await outputOf(main), 'done\n');
    assert.equal(await outputOf(() => {}), '');
  });

  it('does not keep its parent alive with calls that it never read', async () => {
    const main = async (remote) => {
      const { call } = remote.with({ timeout: 10 });
      const calls = await Promise.allSettled([call.spin(), call.add(Buffer.alloc(2 ** 23))]);
      console.log(calls[1].reason.code);
    };
    assert.equal(await outputOf(main), 'ERR_IPC_TIMEOUT\n');
  });

  it('keeps real time under fake timers, and works with frozen intrinsics', async () => {
    const main = async (remote) => {
      const timed = remote.with({ timeout: 20 }).call.hang();
      const errors = [timed, remote.call.failInCallee(), remote.call.nope()];
      console.log((await Promise.allSettled(errors)).map(({ reason }) => reason.code).join());
      console.log([...remote.callSync.count(2, (n) => n)].join());
    };
    const before = "require('node:test').mock.timers.enable()";
    const expected = 'ERR_IPC_TIMEOUT,E_MINE,ERR_RPC_NO_METHOD\n0,1\n';
    assert.equal(await outputOf(main, { before, flags: ['--no-warnings'] }), expected);
    assert.equal(
      await outputOf(main, { flags: ['--no-warnings', '--frozen-intrinsics'] }),
      expected,
    );
  });

  itWithTools('has the types of its module', async () => {
    const flags = '--noEmit --strict --exactOptionalPropertyTypes --skipLibCheck --module node16';
    const tsc = [require.resolve('typescript/bin/tsc'), ...flags.split(' '), '--types', 'node'];
    const target = ['--target', 'es2022', '--lib', 'es2023,esnext.disposable'];
    const { code, stdout } = await startNode([...tsc, ...target, fixture('types.mts')]).ended;
    assert.deepEqual({ code, stdout }, { code: 0, stdout: '' });
  });

  it('is started by the same things from import and require', async () => {
    const required = require('ipc-channel/rpc');
    assert.deepEqual({ ...(await import('ipc-channel/rpc')) }, { ...required });
    assert.deepEqual(Object.keys(required).sort(), ['Remote', 'expose', 'start', 'wrap']);
  });
});
