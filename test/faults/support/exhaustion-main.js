// Runs out of each resource in turn: node exhaustion-main.js CASE [UID]
const assert = require('node:assert/strict');
const ipc = require('ipc-channel');
const { assertReleased, holdings } = require('../../support/leaks');
const { assertSameBytes, code, drain, makeBusy, MiB, range } = require('../../support/messages');
const { withAddressSpace, withDescriptorLimit, withFreeDescriptors } = require('./limits');

const { bytesChannel, channel, IpcOneShotServer, IpcReceiverSet, IpcSender, IpcSharedMemory } = ipc;
const NO_DESCRIPTORS = code('LIMIT', /descriptor limit.*ulimit -n/);
const NO_MEMORY = code('LIMIT', /limit.*ulimit -v/);

// gVisor has no such limit.
const isFreeOfFlightLimit = () => process.getuid() === 0 || process.env.IPC_CHANNEL_UNDER_GVISOR;
const closeAll = (...objects) => objects.forEach((object) => object.close());

/** Tries `action` with no free descriptor, then with one more each time, until it works. */
async function asRoomGrows(action) {
  for (let room = 0; ; room++) {
    try {
      const result = await withFreeDescriptors(room, action);
      assert.ok(room > 0, 'It needed no descriptor.');
      return result;
    } catch (error) {
      assert.throws(() => assert.fail(error), NO_DESCRIPTORS);
    }
  }
}

function sendRegions(tx, count) {
  const region = IpcSharedMemory.from(Buffer.from('shared'));
  const clones = range(count).map(() => region.clone());
  try {
    tx.send(clones);
  } finally {
    closeAll(region, ...clones);
  }
}

function assertRegions(regions, count) {
  assert.deepEqual(
    regions.map((region) => String(region.read())),
    Array(count).fill('shared'),
  );
  closeAll(...regions);
}

const cases = {
  async 'descriptors to create with'() {
    closeAll(...(await asRoomGrows(channel)), await asRoomGrows(() => IpcSharedMemory.alloc(1)));
    const server = await asRoomGrows(() => new IpcOneShotServer());
    const tx = await asRoomGrows(() => IpcSender.connect(server.name));
    tx.send('first');
    const [rx, first] = await asRoomGrows(() => server.accept());
    assert.equal(first, 'first');
    closeAll(tx, rx);
  },

  async 'descriptors to send with'() {
    const [tx, rx] = channel();
    const [inner, innerRx] = channel();
    inner.send('early');
    // A ring, a port for handles, a larger ring and a new link are all needed at once.
    await asRoomGrows(() => tx.send({ inner, body: Buffer.alloc(MiB) }));
    tx.close();
    const [message, ...others] = await drain(rx);
    message.inner.send('late');
    message.inner.close();
    assert.deepEqual([others, await drain(innerRx)], [[], ['early', 'late']]);
    closeAll(rx, innerRx);
  },

  async 'descriptors to receive with'() {
    for (const isBusy of [false, true]) {
      const [tx, rx] = channel();
      if (isBusy) makeBusy(tx, rx);
      const set = new IpcReceiverSet();
      for (let n = 0; n < 3; n++) sendRegions(tx, 20);
      tx.send('last');
      tx.close();
      assertRegions(await asRoomGrows(() => rx.recvSync()), 20);
      assertRegions(await asRoomGrows(() => rx.recv()), 20);
      const id = set.add(rx);
      const [{ error }] = await withFreeDescriptors(19, () => set.select());
      assert.throws(() => assert.fail(error), NO_DESCRIPTORS);
      const removed = set.remove(id);
      assertRegions(removed.recvSync(), 20);
      assert.deepEqual(await drain(removed), ['last']);
      removed.close();
    }
  },

  async 'descriptors for links, whose order it keeps'() {
    const [tx, rx] = channel();
    const [carry, carried] = channel();
    const senders = range(5).map(() => (carry.send(tx.clone()), carried.recvSync()));
    for (const n of range(100)) senders[n % 5].send(n);
    const received = [];
    while (received.length < 100) {
      try {
        received.push(await withFreeDescriptors(0, () => rx.recvSync()));
      } catch (error) {
        assert.throws(() => assert.fail(error), NO_DESCRIPTORS);
        received.push(rx.recvSync());
      }
    }
    assert.deepEqual(received, range(100));
    closeAll(tx, rx, carry, carried, ...senders);
  },

  async 'descriptors for a message of more than the limit'() {
    const [tx, rx] = channel();
    await withDescriptorLimit(1024, () => sendRegions(tx, 600));
    await withDescriptorLimit(512, () => {
      assert.throws(() => rx.recvSync(), NO_DESCRIPTORS);
      assert.ok(holdings().handles < 100, 'The message has filled the table.');
    });
    await withDescriptorLimit(1024, () => assertRegions(rx.recvSync(), 600));
    closeAll(tx, rx);
  },

  async 'handles in flight'() {
    const [tx, rx] = channel();
    let accepted = 0;
    let refused;
    while (accepted < 1000 && !refused) {
      const [reply, receiver] = channel();
      reply.send(accepted);
      reply.close();
      try {
        tx.send(receiver);
        accepted++;
      } catch (error) {
        assert.throws(() => assert.fail(error), code('LIMIT', /in flight.*ulimit -n/));
        refused = receiver;
      }
    }
    assert.ok(refused || isFreeOfFlightLimit(), 'Only root may be free of this limit.');
    const expect = (n) => {
      const receiver = rx.recvSync();
      assert.equal(receiver.recvSync(), n);
      receiver.close();
    };
    range(accepted).forEach(expect);
    if (refused) {
      tx.send(refused);
      expect(accepted);
    }
    assert.equal(rx.tryRecv(), undefined);
    closeAll(tx, rx);
  },

  async 'backlog or size, again and again, with senders that have been used'() {
    const [tx, rx] = channel({ maxBacklog: 1000 });
    const [reply, replies] = channel();
    const [gone, goneRx] = channel();
    const requests = [1, 20].map((count) => range(count).map(() => reply.clone()));
    goneRx.close();
    const baseline = holdings();
    for (const request of requests) {
      for (let n = 0; n < 300; n++) {
        assert.throws(() => tx.send([request, 'x'.repeat(1000)]), code('LIMIT', /maxBacklog/));
        assert.throws(() => tx.send([request, rx]), code('ENCODE'));
        assert.throws(() => gone.send(request), code('DISCONNECTED'));
      }
    }
    // An announced link would take a descriptor on one side, or at least a mapping for the ring.
    assert.equal(replies.tryRecv(), undefined);
    assertReleased(baseline);
    tx.send(requests[0]);
    const [arrived] = rx.recvSync();
    arrived.send('answer');
    closeAll(arrived, reply, ...requests[1]);
    assert.deepEqual(await drain(replies), ['answer']);
    closeAll(tx, rx, replies, gone);
  },

  async 'descriptors for the links of many senders'() {
    const [tx, rx] = channel();
    const [reply, replies] = channel();
    const clones = range(20).map(() => reply.clone());
    const baseline = holdings();
    for (let n = 0; n < 30; n++) {
      await withFreeDescriptors(15, () => assert.throws(() => tx.send(clones), NO_DESCRIPTORS));
    }
    assertReleased(baseline);
    tx.send(clones);
    rx.recvSync().forEach((sender, n) => (sender.send(n), sender.close()));
    reply.close();
    assert.deepEqual(await drain(replies), range(20));
    closeAll(tx, rx, replies);
  },

  async 'descriptors for ends, which still close afterwards'() {
    const [tx, rx] = channel();
    const pairs = range(9).map(() => channel());
    tx.send(pairs.map(([sender]) => sender));
    closeAll(...(await asRoomGrows(() => rx.recvSync())), tx, rx);
    for (const [, receiver] of pairs) {
      assert.throws(() => receiver.tryRecv(), code('DISCONNECTED'));
      receiver.close();
    }
  },

  async 'handles in flight, again and again, with senders that have been used'() {
    // How many more packets with a handle can be sent.
    const roomInFlight = () => {
      const [tx, rx] = channel();
      let count = 0;
      try {
        for (; count < 300; count++) sendRegions(tx, 1);
      } catch (error) {
        assert.throws(() => assert.fail(error), code('LIMIT', /in flight/));
      }
      closeAll(tx, rx);
      return count;
    };
    if (isFreeOfFlightLimit()) return void assert.equal(roomInFlight(), 300);
    const [[filler, filled], [tx, rx], [reply, replies]] = range(3).map(() => channel());
    for (const count of [120, 120]) sendRegions(filler, count);
    const clones = range(40).map(() => reply.clone());
    const before = roomInFlight();
    for (let n = 0; n < 20; n++) assert.throws(() => tx.send(clones), code('LIMIT', /in flight/));
    assert.equal(roomInFlight(), before);
    closeAll(filler, filled);
    tx.send(clones);
    closeAll(...rx.recvSync(), reply);
    assert.deepEqual(await drain(replies), []);
    closeAll(tx, rx, replies);
  },

  async 'handles in flight, taken by rings'() {
    // A receiver in an unread message takes no descriptor here, so the rings reach the limit first.
    const [carry, carried] = channel();
    let refused;
    for (let n = 0; n < 200 && !refused; n++) {
      const [tx, rx] = channel();
      try {
        tx.send('x'.repeat(100_000));
        carry.send(rx);
      } catch (error) {
        assert.throws(() => assert.fail(error), code('LIMIT', /in flight.*rings.*ulimit -n/));
        refused = true;
      }
      closeAll(tx, rx);
    }
    assert.ok(refused || isFreeOfFlightLimit(), 'The limit was not met.');
    closeAll(carry, carried);
    const [tx, rx] = channel();
    tx.send('x'.repeat(100_000));
    closeAll(tx, rx);
  },

  async mappings() {
    const [tx, rx] = bytesChannel();
    const large = Buffer.alloc(128 * MiB, 'large');
    const region = IpcSharedMemory.alloc(large.length);
    await withAddressSpace(48 * MiB, () => {
      assert.throws(() => tx.send(large), NO_MEMORY);
      assert.throws(() => region.bytes, NO_MEMORY);
      tx.send(Buffer.from('small'));
    });
    assert.equal(region.bytes.length, large.length);
    await withAddressSpace(48 * MiB, () => assert.throws(() => region.read(), NO_MEMORY));
    tx.send(large);
    assert.equal(String(rx.recvSync()), 'small');
    // First there is no room for the ring, and then none for the copy.
    for (const room of [48 * MiB, 176 * MiB]) {
      await withAddressSpace(room, () => assert.throws(() => rx.recvSync(), NO_MEMORY));
    }
    assertSameBytes(rx.recvSync(), large);
    closeAll(tx, rx, region);
  },

  async backlog() {
    const [tx, rx] = bytesChannel({ maxBacklog: MiB });
    const message = (n) => Buffer.alloc(1024, n);
    for (const n of range(1024)) tx.send(message(n));
    assert.throws(() => tx.send(message(0)), code('LIMIT', /1048576 unread bytes.*maxBacklog/));
    assert.deepEqual(rx.recvSync(), message(0));
    tx.send(message(1024));
    tx.close();
    assert.deepEqual(await drain(rx), range(1025).slice(1).map(message));
    rx.close();
  },

  async 'the default backlog'() {
    // The limit is met before anything is copied.
    const [tx, rx] = bytesChannel();
    tx.send(Buffer.alloc(2 * MiB));
    assert.throws(() => tx.send(Buffer.alloc(2047 * MiB)), code('LIMIT', /2147483648 unread/));
    assert.equal(rx.recvSync().length, 2 * MiB);
    closeAll(tx, rx);
  },

  async 'message size'() {
    const [tx, rx] = bytesChannel({ maxBacklog: Infinity });
    tx.send(Buffer.from('before'));
    assert.throws(() => tx.send(Buffer.alloc(2047 * MiB + 1)), code('LIMIT', /2047 MiB/));
    tx.send(Buffer.from('after'));
    tx.close();
    assert.deepEqual((await drain(rx)).map(String), ['before', 'after']);
    rx.close();
  },
};

async function main(name, uid) {
  if (uid) {
    process.setgid(Number(uid));
    process.setuid(Number(uid));
  }
  await withDescriptorLimit(256, async () => {
    const baseline = holdings();
    await cases[name]();
    assertReleased(baseline);
  });
  console.log('recovered');
}

module.exports = { caseNames: Object.keys(cases) };
if (require.main === module) main(...process.argv.slice(2));
