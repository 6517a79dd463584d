const assert = require('node:assert/strict');
const { once } = require('node:events');
const { bytesChannel, channel, IpcSharedMemory } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const rust = require('ipc-channel/rust');
const { startNode } = require('../support/peer');
const { suite } = require('../support/suite');
const { itWithSockets: it } = require('./support/cargo');

const crate = rust.crate('0.23');
const CLOSED = { code: 'ERR_IPC_CLOSED' };
const DISCONNECTED = { code: 'ERR_IPC_DISCONNECTED' };
const TIMEOUT = { code: 'ERR_IPC_TIMEOUT' };
/** More than any socket's buffer is given. */
const LARGE = 8e6;

const Parcel = b.struct({
  senders: b.vec(rust.sender(b.u32)),
  receivers: b.vec(rust.receiver(b.u32)),
  regions: b.vec(b.sharedMemory),
  padding: b.bytes,
});
const parcel = (fields) => ({
  senders: [],
  receivers: [],
  regions: [],
  padding: Buffer.of(),
  ...fields,
});

/** Sends `value` until the socket has no room, and gives how often. */
function fill(tx, value) {
  for (let count = 0; ; count++) {
    try {
      tx.sendSync(value, { timeout: 0 });
    } catch (error) {
      assert.equal(error.code, TIMEOUT.code);
      return count;
    }
  }
}

function fullChannel() {
  const [tx, rx] = crate.channel(Parcel);
  // Packets of 4,096 bytes, as gVisor would let a smaller one into whatever room is left.
  const count = fill(tx, parcel({ padding: Buffer.alloc(4075) }));
  const drain = () => Array.from({ length: count }, () => rx.recvSync());
  return { tx, rx, drain };
}

/** Source that connects to `name`, and begins to send a large string. */
const beginLargeSend = (name) => `
  const rust = require('ipc-channel/rust'), b = require('ipc-channel/bincode');
  rust.crate('0.23').connect(${JSON.stringify(name)}, b.string).send('x'.repeat(${LARGE}));`;

suite('a RustSender', () => {
  it('keeps its order, clones and sendSync included, and never blocks', async () => {
    const [tx, rx] = crate.channel(b.tuple(b.u32, b.string));
    const senders = [tx, tx.clone()];
    const count = 3000;
    const padding = 'x'.repeat(200);
    const sent = Array.from({ length: count }, (_, n) => senders[n % 2].send([n, padding]));
    assert.ok(tx.bufferedAmount > 0);
    assert.throws(() => tx.sendSync([0, padding], { timeout: 0 }), TIMEOUT);
    senders.forEach((sender) => sender.close());
    let next = 0;
    for await (const [n] of rx) assert.equal(n, next++);
    assert.equal(next, count);
    await Promise.all(sent);
  });

  it('refuses a Proxy of an end by its path, and moves nothing', async () => {
    const [[tx, rx], [end, endRx]] = [crate.channel(Parcel), crate.channel(b.u32)];
    const refusal = { code: 'ERR_IPC_ENCODE', path: 'value.senders[0]', message: /Proxy/ };
    await assert.rejects(tx.send(parcel({ senders: [new Proxy(end, {})] })), refusal);
    assert.deepEqual([end.closed, rx.tryRecv()], [false, undefined]);
    for (const item of [tx, rx, end, endRx]) item.close();
  });

  it('refuses bytes whose buffer was transferred, as other bytes channels do', () => {
    const bytes = new Uint8Array(10);
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    const [[tx, rx], [ordinary]] = [crate.bytesChannel(), bytesChannel()];
    assert.throws(() => tx.sendSync(bytes), { code: 'ERR_IPC_ENCODE' });
    assert.throws(() => ordinary.send(bytes), { code: 'ERR_IPC_ENCODE' });
    assert.equal(rx.tryRecv(), undefined);
  });

  it('makes its pending sends during a blocking receive', async () => {
    const [tx, rx] = crate.bytesChannel();
    const sizes = [LARGE, 1, 100_000, 100_000, 100_000, 100_000, LARGE, 0];
    const sent = sizes.map((size) => tx.send(Buffer.alloc(size)));
    assert.deepEqual(
      sizes.map(() => rx.recvSync().length),
      sizes,
    );
    await Promise.all(sent);
  });

  it('sends what the value was at the call', async () => {
    const [tx, rx] = crate.bytesChannel();
    const sent = [LARGE, 10].map((size) => {
      const bytes = Buffer.alloc(size, 1);
      const promise = tx.send(bytes);
      bytes.fill(2);
      return promise;
    });
    assert.ok((await rx.recv()).equals(Buffer.alloc(LARGE, 1)));
    assert.deepEqual(await rx.recv(), Buffer.alloc(10, 1));
    await Promise.all(sent);
  });

  it('holds on to the ends and regions of a pending send', async () => {
    const { tx, rx, drain } = fullChannel();
    const [inner, innerRx] = crate.channel(b.u32);
    const region = IpcSharedMemory.alloc(4, 9);
    const sent = tx.send(parcel({ senders: [inner], regions: [region] }));
    await assert.rejects(inner.send(1), { ...CLOSED, message: /moved/ });
    region.close();
    drain();
    const { senders, regions } = await rx.recv();
    await sent;
    senders[0].sendSync(regions[0].bytes[3]);
    assert.equal(innerRx.recvSync(), 9);
  });

  for (const size of [0, LARGE]) {
    it(`takes back a pending send of ${size} bytes at a timeout or abort`, async () => {
      const { tx, rx, drain } = fullChannel();
      const [inner, innerRx] = crate.channel(b.u32);
      const value = parcel({ senders: [inner], receivers: [innerRx], padding: Buffer.alloc(size) });
      await assert.rejects(tx.send(value, { timeout: 5 }), TIMEOUT);
      assert.throws(() => tx.sendSync(value, { timeout: 5 }), TIMEOUT);
      const controller = new AbortController();
      const aborted = tx.send(value, { signal: controller.signal });
      controller.abort('enough');
      drain();
      await assert.rejects(aborted, (reason) => reason === 'enough');
      assert.equal(tx.bufferedAmount, 0);
      tx.close();
      await assert.rejects(rx.recv(), DISCONNECTED);
      inner.sendSync(5);
      assert.equal(innerRx.recvSync(), 5);
    });
  }

  it('finishes a send that has begun, although its caller has given up', async () => {
    const [tx, rx] = crate.bytesChannel();
    await assert.rejects(tx.send(Buffer.alloc(LARGE), { timeout: 1 }), TIMEOUT);
    tx.close();
    assert.equal((await rx.recv()).length, LARGE);
    await assert.rejects(rx.recv(), DISCONNECTED);
  });

  it('fails its pending sends when the receiver closes, and gives their ends back', async () => {
    const [tx, rx] = crate.channel(Parcel);
    const [[kept], [closed, closedRx]] = [crate.channel(b.u32), crate.channel(b.u32)];
    const values = [parcel({ padding: Buffer.alloc(LARGE) }), parcel({ senders: [kept, closed] })];
    const failures = values.map((value) => assert.rejects(tx.send(value), DISCONNECTED));
    closed.close();
    rx.close();
    await Promise.all(failures);
    assert.equal(kept.closed, false);
    await assert.rejects(closedRx.recv(), DISCONNECTED);
  });

  it('bounds its pending sends', async () => {
    const [tx, rx] = rust.crate('0.23', { maxBacklog: LARGE + 10 }).bytesChannel();
    const sent = [tx.send(Buffer.alloc(LARGE)), tx.send(Buffer.alloc(10))];
    await assert.rejects(tx.send(Buffer.of(1)), { code: 'ERR_IPC_LIMIT', message: /maxBacklog/ });
    assert.deepEqual([(await rx.recv()).length, (await rx.recv()).length], [LARGE, 10]);
    await Promise.all(sent);
  });

  it('lets timers run during a flood', async () => {
    const [tx, rx] = crate.channel(b.u32);
    let hasFired = false;
    setTimeout(() => (hasFired = true), 5);
    while (!hasFired) await tx.send(1).then(() => rx.recvSync());
    hasFired = false;
    setTimeout(() => (hasFired = true), 5);
    for (; !hasFired; await rx.recv()) tx.sendSync(1);
  });

  for (const [how, then] of Object.entries({ ends: '', 'calls exit': 'process.exit();' })) {
    it(`finishes a send that has begun if its program ${how}`, async () => {
      const server = crate.oneShotServer(b.string);
      const program = startNode(['-e', beginLargeSend(server.name) + then], { cwd: __dirname });
      const [, text] = await server.accept({ child: program.child });
      assert.equal(text.length, LARGE);
      await program.finished();
    });
  }

  it('finishes a send that has begun if its thread is blocked, and then ended', async () => {
    const server = crate.oneShotServer(b.string);
    const work = `${beginLargeSend(server.name)} require('worker_threads').parentPort.postMessage(0); for (;;);`;
    const main = `
      const worker = new (require('worker_threads').Worker)(${JSON.stringify(work)}, { eval: true });
      worker.on('message', () => worker.terminate().then(() => console.log('ended')));
      process.stdin.resume();`;
    const program = startNode(['-e', main], { cwd: __dirname, stdio: 'pipe' });
    await once(program.child.stdout, 'data');
    assert.equal((await server.accept())[1].length, LARGE);
    program.child.stdin.end();
    await program.finished();
  });

  it('drops the message of a sender that dies in its middle', async () => {
    const server = crate.oneShotServer(b.string);
    const source = `${beginLargeSend(server.name)} process.kill(process.pid, 'SIGKILL');`;
    await startNode(['-e', source], { cwd: __dirname }).died();
    await assert.rejects(server.accept(), DISCONNECTED);
    server.close();
  });
});

suite('what a RustSender refuses', () => {
  const ENCODE = 'ERR_IPC_ENCODE';
  const MISMATCH = 'ERR_IPC_CODEC_MISMATCH';
  const regions = (count) => Array(count).fill(IpcSharedMemory.alloc(1));
  const closed = (item) => (item.close(), item);
  const cases = {
    '65 handles': ['ERR_IPC_LIMIT', () => ({ regions: regions(64) })],
    '64 handles in a large message': [
      'ERR_IPC_LIMIT',
      () => ({ regions: regions(63), padding: Buffer.alloc(300_000) }),
    ],
    'a read-only region': [
      ENCODE,
      () => ({ regions: [IpcSharedMemory.from(Buffer.of(1), { readonly: true })] }),
    ],
    'a closed region': [CLOSED.code, () => ({ regions: [closed(IpcSharedMemory.alloc(0))] })],
    'a closed end': [CLOSED.code, () => ({ receivers: [closed(crate.channel(b.u32)[1])] })],
    'a receiver twice': [ENCODE, () => ({ receivers: Array(2).fill(crate.channel(b.u32)[1]) })],
    'a sender for a receiver': [ENCODE, () => ({ receivers: [crate.channel(b.u32)[0]] })],
    'an end of the main entry point': [ENCODE, () => ({ receivers: [channel()[1]] })],
    'an end of another schema': [MISMATCH, () => ({ receivers: [crate.channel(b.u64)[1]] })],
    'an end of a bytes channel': [MISMATCH, () => ({ receivers: [crate.bytesChannel()[1]] })],
    'an end of another dialect': [
      MISMATCH,
      () => ({ receivers: [rust.crate('0.21').channel(b.u32)[1]] }),
    ],
    'a value that does not fit': [ENCODE, () => ({ padding: 'text' })],
  };
  for (const [title, [code, fields]] of Object.entries(cases)) {
    it(`${title}, and moves nothing`, async () => {
      const [tx, rx] = crate.channel(Parcel);
      const [inner, innerRx] = crate.channel(b.u32);
      const value = parcel({ senders: [inner], ...fields() });
      await assert.rejects(tx.send(value), { code });
      assert.throws(() => tx.sendSync(value), { code });
      assert.equal(rx.tryRecv(), undefined);
      inner.sendSync(1);
      assert.equal(innerRx.recvSync(), 1);
    });
  }

  it('a receiver on its own channel', async () => {
    const Loop = b.lazy(() => rust.receiver(Loop));
    const [tx, rx] = crate.channel(Loop);
    await assert.rejects(tx.send(rx), { code: ENCODE, message: /its own channel/ });
  });

  it('an end that a getter closes', async () => {
    const [tx] = crate.channel(Parcel);
    const [inner] = crate.channel(b.u32);
    const value = Object.defineProperty(parcel({ senders: [inner] }), 'padding', {
      get: () => (inner.close(), Buffer.of()),
    });
    await assert.rejects(tx.send(value), CLOSED);
  });

  it('to travel on a channel of the main entry point', () => {
    const [tx, rx] = channel();
    const [inner] = crate.channel(b.u32);
    assert.throws(() => tx.send({ inner }), { code: ENCODE, message: /only on a channel of/ });
    assert.deepEqual([inner.closed, rx.tryRecv()], [false, undefined]);
  });
});
