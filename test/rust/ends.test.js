const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { inspect } = require('node:util');
const { IpcSharedMemory, listOpen } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const rust = require('ipc-channel/rust');
const { withDescriptorLimit, withFreeDescriptors } = require('../faults/support/limits');
const { startNode } = require('../support/peer');
const { isLinuxBackend, itIf, suite } = require('../support/suite');
const { itWithSockets } = require('./support/cargo');

const crate = rust.crate('0.23');
const CLOSED = { code: 'ERR_IPC_CLOSED' };
const CONNECT = { code: 'ERR_IPC_CONNECT' };
const TIMEOUT = { code: 'ERR_IPC_TIMEOUT' };

const runScript = (source, options) =>
  startNode(
    [
      '-e',
      `const b = require('ipc-channel/bincode'), crate = require('ipc-channel/rust').crate('0.23');
      ${source}`,
    ],
    { cwd: __dirname, ...options },
  ).finished();

suite('rust.crate', () => {
  it('takes the versions that it knows, and checks its options', () => {
    for (const version of ['0.18', '0.19.0', '0.22', '0.23.12']) {
      assert.equal(rust.crate(version).version, version);
    }
    for (const version of ['0.17', '0.24', '1.20', '^0.23', '']) {
      assert.throws(() => rust.crate(version), RangeError);
    }
    assert.throws(() => rust.crate(0.2), TypeError);
    assert.throws(() => rust.crate('0.23', { limit: -1 }), RangeError);
    assert.throws(() => rust.crate('0.23', { maxBacklog: '1' }), TypeError);
    assert.throws(() => crate.channel(), TypeError);
  });

  itIf(!isLinuxBackend, 'this is the Linux back end')('is unsupported on other back ends', () => {
    for (const open of [
      () => crate.channel(b.u8),
      () => crate.bytesChannel(),
      () => crate.oneShotServer(b.u8),
      () => crate.connect('name', b.u8),
    ]) {
      assert.throws(open, { code: 'ERR_IPC_UNSUPPORTED' });
    }
  });

  itWithSockets('infers the types that types.mts expects', async () => {
    const flags = '--noEmit --strict --exactOptionalPropertyTypes --skipLibCheck --types node';
    const target = ['--module', 'node16', '--target', 'es2022', path.join(__dirname, 'types.mts')];
    const tsc = startNode([require.resolve('typescript/bin/tsc'), ...flags.split(' '), ...target]);
    const { code, stdout } = await tsc.ended;
    assert.deepEqual({ code, stdout }, { code: 0, stdout: '' });
  });

  itWithSockets('shows what it has open', () => {
    const [tx, rx] = crate.channel(rust.sender(b.u8));
    const [inner, innerRx] = crate.channel(b.u8);
    const kinds = () => listOpen().map(({ kind }) => kind);
    const count = (name) => kinds().filter((kind) => kind === name).length;
    const before = [count('rustSender'), count('rustReceiver')];
    tx.sendSync(inner.clone());
    const arrived = rx.recvSync();
    innerRx.close();
    assert.deepEqual([count('rustSender'), count('rustReceiver')], [before[0] + 1, before[1] - 1]);
    assert.match(inspect(arrived), /^RustSender {.*version: '0.23', bufferedAmount: 0/);
    assert.equal(inspect(innerRx), 'RustReceiver { closed: true }');
    for (const end of [tx, rx, inner, arrived]) end[Symbol.dispose]();
  });
});

suite('a RustReceiver', () => {
  itWithSockets('loses nothing to a timeout or an abort, and serves calls in order', async () => {
    const [tx, rx] = crate.channel(b.u32);
    assert.equal(rx.tryRecv(), undefined);
    assert.throws(() => rx.recvSync({ timeout: 1 }), TIMEOUT);
    await assert.rejects(rx.recv({ timeout: 1 }), TIMEOUT);
    await assert.rejects(rx.recv({ signal: AbortSignal.abort() }), { name: 'AbortError' });
    const both = Promise.all([rx.recv(), rx.recv()]);
    for (const n of [1, 2, 3]) tx.sendSync(n);
    assert.deepEqual([await both, rx.tryRecv()], [[1, 2], { value: 3 }]);
  });

  itWithSockets('ends its waits when it is closed or sent', async () => {
    const [tx, rx] = crate.channel(b.u32);
    const waits = [assert.rejects(rx.recv(), CLOSED), rx[Symbol.asyncIterator]().next()];
    rx.close();
    assert.equal((await Promise.all(waits))[1].done, true);
    assert.throws(() => tx.sendSync(1), { code: 'ERR_IPC_DISCONNECTED' });

    const [carrier, carried] = crate.channel(rust.receiver(b.u32));
    const [movedTx, moved] = crate.channel(b.u32);
    const next = assert.rejects(moved[Symbol.asyncIterator]().next(), /was moved/);
    carrier.sendSync(moved);
    await next;
    movedTx.sendSync(4);
    assert.equal(carried.recvSync().recvSync(), 4);
  });

  itWithSockets('keeps the process alive only while a referenced wait is pending', async () => {
    const output = await runScript(`
      const [tx, rx] = (globalThis.first = crate.channel(b.u32));
      rx.recv().then(console.log);
      setTimeout(() => tx.send(7), 50).unref();
      (globalThis.second = crate.channel(b.u32))[1].unref().recv();`);
    assert.match(output, /7/);
  });

  itWithSockets('leaves a message in the channel while descriptors are short', async () => {
    const [tx, rx] = crate.channel(b.tuple(rust.sender(b.u8), b.sharedMemory));
    const [inner, innerRx] = crate.channel(b.u8);
    tx.sendSync([inner, IpcSharedMemory.alloc(1, 6)]);
    await withDescriptorLimit(512, async () => {
      for (const free of [0, 1, 2]) {
        await withFreeDescriptors(free, () => {
          assert.throws(() => rx.tryRecv(), { code: 'ERR_IPC_LIMIT' });
        });
      }
    });
    const [arrived, region] = rx.recvSync();
    arrived.sendSync(region.bytes[0]);
    assert.equal(innerRx.recvSync(), 6);
  });

  itWithSockets('can be called from a conversion that it runs', () => {
    const [tx, rx] = crate.channel(
      b.convert(b.string, {
        decode: (text) => (text === 'outer' ? text + rx.recvSync() : text),
        encode: (text) => text,
      }),
    );
    for (const text of ['outer', 'inner']) tx.sendSync(text);
    assert.equal(rx.recvSync(), 'outerinner');
  });
});

suite('a RustOneShotServer', () => {
  itWithSockets('takes one client, in a private folder that it then removes', async () => {
    const server = crate.oneShotServer(b.u32);
    const folder = path.dirname(server.name);
    assert.equal(fs.statSync(folder).mode & 0o777, 0o700);
    await assert.rejects(server.accept({ timeout: 1 }), TIMEOUT);
    const tx = crate.connect(server.name, b.u32);
    assert.throws(() => server.acceptSync({ timeout: 1 }), TIMEOUT);
    assert.throws(() => crate.connect(server.name, b.u32), CONNECT);
    const accepted = server.accept();
    for (const n of [1, 2]) tx.sendSync(n);
    const [rx, first] = await accepted;
    assert.deepEqual([first, await rx.recv()], [1, 2]);
    assert.deepEqual([server.closed, fs.existsSync(folder)], [true, false]);
    await assert.rejects(server.accept(), CLOSED);
  });

  itWithSockets('ends its wait when it is closed, or its child ends', async () => {
    const server = crate.oneShotServer(b.u32);
    const child = spawn('false');
    const ended = once(child, 'close');
    await assert.rejects(server.accept({ child }), /exited with code 1/);
    await ended;
    const wait = assert.rejects(server.accept(), CLOSED);
    server.close();
    await wait;
    assert.throws(() => crate.connect(server.name, b.u32), CONNECT);
  });

  itWithSockets('has a name that Rust can use under any TMPDIR, and leaves no file', async () => {
    const env = { ...process.env, TMPDIR: `/${'x'.repeat(120)}` };
    const name = await runScript('console.log(crate.oneShotServer(b.u8).name); process.exit();', {
      env,
    });
    assert.match(name, /^\/.{1,106}\n$/);
    assert.equal(fs.existsSync(path.dirname(name)), false);
  });

  itWithSockets('is never reached by a part of a name', () => {
    const server = crate.oneShotServer(b.u32);
    for (const name of ['', `${server.name}\0`, `${server.name}x`]) {
      assert.throws(() => crate.connect(name, b.u32), CONNECT);
    }
    server.close();
  });
});
