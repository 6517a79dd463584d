const assert = require('node:assert/strict');
const { getEventListeners } = require('node:events');
const { Readable, Writable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { channel } = require('ipc-channel');
const { code, isPending, onBothPaths, range } = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, rounds, suite } = require('../support/suite');

suite('waiting', () => {
  onBothPaths('serves overlapping calls in call order', async (channel) => {
    const [tx, rx] = channel();
    const early = range(50).map(() => rx.recv());
    for (const n of range(51)) tx.send(n);
    assert.deepEqual(await Promise.all([...early, rx.recv()]), range(51));
  });

  onBothPaths('times out no earlier than asked, and loses nothing', async (channel) => {
    const [tx, rx] = channel();
    const start = performance.now();
    await assert.rejects(rx.recv({ timeout: 20 }), code('TIMEOUT'));
    assert.throws(() => rx.recvSync({ timeout: 20 }), code('TIMEOUT'));
    assert.ok(performance.now() - start >= 40);
    tx.send('late');
    assert.equal(await rx.recv({ timeout: 2 ** 40 }), 'late');
  });

  onBothPaths('gives what has arrived even with a timeout of 0', async (channel) => {
    const [tx, rx] = channel();
    assert.throws(() => rx.recvSync({ timeout: 0 }), code('TIMEOUT'));
    tx.send(1);
    assert.equal(rx.recvSync({ timeout: 0 }), 1);
    await assert.rejects(rx.recv({ timeout: 0 }), code('TIMEOUT'));
    tx.send(2);
    assert.equal(await rx.recv({ timeout: 0 }), 2);
  });

  onBothPaths(
    "rejects with a signal's reason, and passes the message to the next",
    async (channel) => {
      const [tx, rx] = channel();
      const controller = new AbortController();
      const { signal } = controller;
      const [aborted, next] = [rx.recv({ signal }), rx.recv()];
      tx.send(1);
      tx.send(2);
      controller.abort('why');
      await assert.rejects(aborted, (reason) => reason === 'why');
      assert.equal(await next, 1);
      await assert.rejects(rx.recv({ signal }), (reason) => reason === 'why');
      assert.equal(rx.recvSync(), 2);
    },
  );

  it('hears of an abort although an earlier listener stops the event', async () => {
    const [tx, rx] = channel();
    const controller = new AbortController();
    controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const wait = rx.recv({ signal: controller.signal });
    controller.abort('why');
    await assert.rejects(wait, (reason) => reason === 'why');
    tx.close();
  });

  it('leaves no listener on a signal', async () => {
    const [tx, rx] = channel();
    const { signal } = new AbortController();
    const pending = rx.recv({ signal });
    tx.send(1);
    await pending;
    assert.deepEqual(getEventListeners(signal, 'abort'), []);
  });

  onBothPaths('wakes an asynchronous wait whose news a blocking one took', async (channel) => {
    const [tx, rx] = channel();
    const [idleTx, idle] = channel();
    const pending = rx.recv();
    assert.ok(await isPending(pending));
    tx.send(1);
    assert.throws(() => idle.recvSync({ timeout: 1 }), code('TIMEOUT'));
    assert.equal(await pending, 1);
    idleTx.close();
  });

  onBothPaths(
    'wakes an asynchronous wait after a blocking one on the same receiver',
    async (channel) => {
      const [tx, rx] = channel();
      const pending = rx.recv();
      assert.ok(await isPending(pending));
      tx.send(tx.clone());
      tx.send(2);
      rx.recvSync();
      assert.equal(await pending, 2);
    },
  );

  itAcrossProcesses('loses no wake-up in many round trips with uneven pauses', async () => {
    const peer = await startPeer(async ({ tx, rx }) => {
      for await (const n of rx) {
        // Around the length of a spin, so that answers come just as the other side falls asleep.
        for (
          const until = performance.now() + (n % 7 ? 0 : (n % 100) / 1000);
          performance.now() < until;
        );
        tx.send(n);
      }
    });
    for (const n of range(rounds(30_000))) {
      peer.tx.send(n);
      assert.equal(n % 4096 < 2048 ? await peer.rx.recv() : peer.rx.recvSync(), n);
    }
    peer.tx.close();
    await peer.finished();
  });

  it('refuses wrong arguments', async () => {
    const [, rx] = channel();
    assert.throws(() => rx.recvSync({ timeout: '1' }), TypeError);
    assert.throws(() => rx.recvSync({ timeout: -1 }), RangeError);
    assert.throws(() => rx.recvSync(5), TypeError);
    await assert.rejects(rx.recv({ timeout: NaN }), RangeError);
    await assert.rejects(rx.recv({ signal: {} }), TypeError);
    assert.throws(() => channel({ highWaterMark: -1 }), RangeError);
    assert.throws(() => channel({ maxBacklog: '1' }), TypeError);
    assert.throws(() => channel(null), TypeError);
    assert.throws(() => new rx.constructor(), TypeError);
  });
});

suite('iteration', () => {
  it('leaves the receiver open and the rest unread after break', async () => {
    const [tx, rx] = channel();
    for (const n of range(3)) tx.send(n);
    for await (const n of rx) if (n === 1) break;
    assert.equal(rx.recvSync(), 2);
  });

  it('takes nothing once it is ended with a next() pending', async () => {
    const [tx, rx] = channel();
    const iterator = rx[Symbol.asyncIterator]();
    const pending = iterator.next();
    await iterator.return();
    tx.send(1);
    assert.equal((await pending).done, true);
    assert.equal((await iterator.next()).done, true);
    assert.equal(await rx.recv(), 1);
  });

  const consumers = {
    'Readable.from': (rx) => Readable.from(rx).toArray(),
    async 'stream.pipeline'(rx) {
      const all = [];
      await pipeline(
        rx,
        new Writable({ objectMode: true, write: (n, _, done) => done(void all.push(n)) }),
      );
      return all;
    },
    async 'ReadableStream.from'(rx) {
      const all = [];
      for await (const n of ReadableStream.from(rx)) all.push(n);
      return all;
    },
  };
  for (const [name, consume] of Object.entries(consumers)) {
    itAcrossProcesses(`feeds ${name}`, async () => {
      const peer = await startPeer(({ tx }) => {
        for (let n = 0; n < 1000; n++) tx.send(n);
      });
      assert.deepEqual(await consume(peer.rx), range(1000));
      await peer.finished();
    });
  }

  it('lets a stream be destroyed while it waits', async () => {
    const [tx, rx] = channel();
    const stream = Readable.from(rx).resume();
    const closed = new Promise((resolve) => stream.on('close', resolve));
    assert.ok(await isPending(closed));
    stream.destroy();
    await closed;
    tx.send(1);
    assert.equal(await rx.recv(), 1);
  });
});

suite('IpcReceiver.ready', () => {
  it('waits for a message without taking it, and for disconnection', async () => {
    const [tx, rx] = channel();
    await assert.rejects(rx.ready({ timeout: 1 }), { code: 'ERR_IPC_TIMEOUT' });
    const arrival = rx.ready();
    tx.send(1);
    await arrival;
    assert.deepEqual(rx.tryRecv(), { value: 1 });
    const end = rx.ready();
    tx.close();
    await end;
    assert.throws(() => rx.tryRecv(), { code: 'ERR_IPC_DISCONNECTED' });
    rx.close();
  });
});
