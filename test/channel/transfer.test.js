const assert = require('node:assert/strict');
const { bytesChannel, channel, IpcReceiver, IpcSender, IpcSharedMemory } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const { assertReleased, holdings } = require('../support/leaks');
const {
  assertSameBytes,
  code,
  drain,
  makeBusy,
  MiB,
  noiseOf,
  onBothPaths,
  range,
} = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

suite('ends travel', () => {
  onBothPaths('carries ends anywhere in a message, and moves them', (channel) => {
    const [tx, rx] = channel();
    const [sender, receiver] = channel();
    tx.send({ deep: [new Map([[1, sender]])], set: new Set([receiver]), again: sender });
    assert.deepEqual([sender.closed, receiver.closed], [true, true]);
    assert.throws(() => sender.send(1), code('CLOSED', /moved/));
    assert.throws(() => receiver.tryRecv(), code('CLOSED', /moved/));

    const { deep, set, again } = rx.recvSync();
    const [arrived] = set;
    assert.ok(again instanceof IpcSender && arrived instanceof IpcReceiver);
    assert.equal(deep[0].get(1), again);
    again.send('hello');
    assert.equal(arrived.recvSync(), 'hello');
  });

  it('refuses a Proxy of an end by its path, and moves nothing', () => {
    const [[tx, rx], [end]] = [channel(), channel()];
    const refusal = {
      code: 'ERR_IPC_ENCODE',
      path: 'value.reply',
      message: /Proxy of an IpcSender/,
    };
    assert.throws(() => tx.send({ reply: new Proxy(end, {}) }), refusal);
    assert.deepEqual([end.closed, rx.tryRecv()], [false, undefined]);
  });

  it('refuses a Proxy under a schema or a custom codec too', () => {
    const [end] = channel({ codec: b.codec(b.u8) });
    const region = IpcSharedMemory.from(Buffer.of(1));
    const custom = { name: 'one', encode: (x, { attach }) => Buffer.of(attach(x)), decode() {} };
    for (const [codec, item] of [
      [b.codec(b.sender(b.u8)), end],
      [b.codec(b.sharedMemory), region],
      [custom, end],
    ]) {
      const [tx, rx] = channel({ codec });
      assert.throws(() => tx.send(new Proxy(item, {})), code('ENCODE', /Proxy/));
      assert.deepEqual([item.closed, rx.tryRecv()], [false, undefined]);
    }
  });

  it('gives ends and large bytes although Object.prototype has been added to', () => {
    const bytes = Buffer.alloc(20_000, 1);
    for (const key of ['kind', 'codec', '0', '1']) {
      const [[tx, rx], [end, endRx]] = [channel(), channel()];
      tx.send({ end, bytes });
      let received;
      Object.prototype[key] = 'added';
      try {
        received = rx.recvSync();
      } finally {
        delete Object.prototype[key];
      }
      received.end.send(received.bytes);
      assert.deepEqual(endRx.recvSync(), bytes);
    }
  });

  it('keeps the ends of a bytes channel typed', () => {
    const [tx, rx] = channel();
    tx.send(bytesChannel());
    const [sender, receiver] = rx.recvSync();
    sender.send(Uint8Array.of(1, 2));
    assert.deepEqual(receiver.recvSync(), Buffer.of(1, 2));
  });

  onBothPaths('disconnects only when every path to a sender is closed', (channel) => {
    const [tx, rx] = channel();
    const [sender, receiver] = channel();
    tx.send([sender.clone(), sender.clone()]);
    tx.send(sender);
    for (const [index, path] of [...rx.recvSync(), rx.recvSync()].entries()) {
      assert.equal(receiver.tryRecv(), undefined);
      path.send(index);
      path.close();
      assert.equal(receiver.recvSync(), index);
    }
    assert.throws(() => receiver.tryRecv(), code('DISCONNECTED'));
  });

  onBothPaths('sends an end through a channel that itself was sent', (channel) => {
    const [outer, outerRx] = channel();
    const [middle, middleRx] = channel();
    const [inner, innerRx] = channel();
    inner.send('kept');
    middle.send(innerRx);
    outer.send(middleRx);
    assert.equal(outerRx.recvSync().recvSync().recvSync(), 'kept');
  });

  onBothPaths('sends a sender on its own channel', async (channel) => {
    const [tx, rx] = channel();
    tx.send(tx);
    const moved = rx.recvSync();
    moved.send('still here');
    moved.close();
    assert.deepEqual(await drain(rx), ['still here']);
  });

  it('refuses to send a receiver on its own channel', () => {
    const [tx, rx] = channel();
    assert.throws(() => tx.send(rx), code('ENCODE', /own channel/));
    tx.send(1);
    assert.equal(rx.recvSync(), 1);
  });

  onBothPaths('sends ends whose peers are already closed', async (channel) => {
    const [tx, rx] = channel();
    const [orphanSender, closedReceiver] = channel();
    const [closedSender, orphanReceiver] = channel();
    const [, seenEnded] = ((ends) => (ends[0].close(), ends))(channel());
    await drain(seenEnded);
    closedReceiver.close();
    closedSender.send('last');
    closedSender.close();
    tx.send([orphanSender.clone(), orphanSender, orphanReceiver, seenEnded]);
    const [clone, sender, receiver, ended] = rx.recvSync();
    assert.throws(() => clone.send(1), code('DISCONNECTED'));
    assert.throws(() => sender.send(1), code('DISCONNECTED'));
    assert.deepEqual(await drain(receiver), ['last']);
    assert.deepEqual(await drain(ended), []);
  });

  onBothPaths('closes the ends in messages that are never read', (channel) => {
    const [tx, rx] = channel();
    const [sender, receiver] = channel();
    tx.send(sender);
    assert.equal(receiver.tryRecv(), undefined);
    rx.close();
    assert.throws(() => receiver.recvSync(), code('DISCONNECTED'));
  });

  for (const count of [64, 65, 250, 251, 253, 254, 1000]) {
    onBothPaths(`carries ${count} regions in one message`, (channel) => {
      const [tx, rx] = channel();
      tx.send(range(count).map((n) => IpcSharedMemory.from(Buffer.from(`region ${n}`))));
      assert.deepEqual(
        rx.recvSync().map((region) => String(region.read())),
        range(count).map((n) => `region ${n}`),
      );
    });
  }

  it('moves a receiver with 400 links', async () => {
    const [carry, carried] = channel();
    const [tx, rx] = channel();
    carry.send(range(400).map(() => tx.clone()));
    const senders = carried.recvSync();
    senders.forEach((sender, n) => sender.send(n));
    assert.equal(rx.recvSync(), 0);
    carry.send(rx);
    for (const sender of [tx, ...senders]) sender.close();
    assert.deepEqual(await drain(carried.recvSync()), range(400).slice(1));
  });

  it('rejects the pending waits of an end that moves, and loses nothing', async () => {
    const [carry, carried] = channel();
    const [tx, rx] = channel();
    const pending = rx.recv();
    tx.send('for the next owner');
    carry.send(rx);
    await assert.rejects(pending, code('CLOSED', /moved/));
    assert.equal(await carried.recvSync().recv(), 'for the next owner');
  });

  itAcrossProcesses('takes unread messages from A to B to C, and outlives B', async () => {
    const [tx, rx] = channel();
    const [sender, receiver] = channel();
    const blocks = range(16).map((n) => noiseOf(MiB / 16 + n));
    for (const message of [...blocks, sender]) tx.send(message);
    assertSameBytes(rx.recvSync(), blocks[0]);

    const c = await startPeer(({ tx, rx }) => {
      const moved = rx.recvSync().recvSync();
      for (let n = 0; n < 14; n++) tx.send(moved.recvSync());
      moved.recvSync().send(moved.recvSync());
    });
    const [toC, fromB] = channel();
    const b = await startPeer(
      ({ tx, die }, moved, toC) => {
        tx.send(moved.recvSync());
        toC.send(moved);
        die();
      },
      rx,
      toC,
    );
    await b.died();
    c.tx.send(fromB);
    tx.send('sent after both moves');
    assert.deepEqual([...(await drain(b.rx)), ...(await drain(c.rx))], blocks.slice(1));
    assert.deepEqual(await drain(receiver), ['sent after both moves']);
    await c.finished();
  });

  itAcrossProcesses('moves both ends between processes while traffic flows', async () => {
    const bounce = ({ tx, rx }, work) => {
      const step = eval(work);
      for (let state; (state = rx.recvSync());) tx.send(step(state));
    };
    const write = ({ end, n }) => {
      for (const stop = n + 500; n < stop; n++) end.send(n % 97 ? n : { n, clone: end.clone() });
      return { end, n };
    };
    const read = ({ end, n }) => {
      for (const stop = n + 250; n < stop; n++) {
        const message = end.recvSync();
        assert.equal(message.n ?? message, n);
        message.clone?.close();
      }
      return { end, n };
    };
    const relay = async (step, end) => {
      const peer = await startPeer(bounce, String(step));
      let state = { end, n: 0 };
      while (state.n < 20_000) {
        peer.tx.send(state);
        state = await peer.rx.recv();
        // Reading blocks, and this thread has to keep the writer going.
        if (step === write) state = step(state);
      }
      peer.tx.send(null);
      await peer.finished();
      return state;
    };
    const [tx, rx] = channel();
    const [written, { end, n }] = await Promise.all([relay(write, tx), relay(read, rx)]);
    written.end.close();
    assert.deepEqual([n, await drain(end)], [20_000, []]);
  });
});

suite('a send that throws', () => {
  const failures = {
    'a value that cannot be encoded': (tx, ends) => [
      () => tx.send([ends, () => {}]),
      code('ENCODE'),
    ],
    'a full backlog': (tx, ends) => [() => tx.send([ends, Buffer.alloc(MiB)]), code('LIMIT')],
    'a closed end': (tx, ends) => {
      const [closed] = channel();
      closed.close();
      return [() => tx.send([ends, closed]), code('CLOSED')];
    },
  };
  for (const [name, prepare] of Object.entries(failures)) {
    onBothPaths(`moves and delivers nothing after ${name}`, async (channel) => {
      const [tx, rx] = channel({ maxBacklog: MiB });
      const [sender, receiver] = channel();
      sender.send('before');
      assert.throws(...prepare(tx, [sender, receiver]));
      assert.equal(rx.tryRecv(), undefined);
      sender.send('after');
      sender.close();
      assert.deepEqual(await drain(receiver), ['before', 'after']);
    });
  }

  it('moves none of 600 ends when the receiver is gone, and leaks nothing', () => {
    const baseline = holdings();
    const [tx, rx] = channel();
    makeBusy(tx, rx);
    rx.close();
    const pairs = range(300).map(() => channel());
    assert.throws(() => tx.send(pairs), code('DISCONNECTED'));
    for (const [index, [sender, receiver]] of pairs.entries()) {
      sender.send(index);
      assert.equal(receiver.recvSync(), index);
    }
    for (const end of [tx, ...pairs.flat()]) end.close();
    assertReleased(baseline);
  });
});
