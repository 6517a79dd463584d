const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { channel, IpcSharedMemory } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const rust = require('ipc-channel/rust');
const { suite } = require('../support/suite');
const { itWithRust } = require('./support/cargo');
const { kill, Parcel, Request, startProgram, startRust, useRustPeer } = require('./support/peer');

const VERSIONS = ['0.20', '0.21', '0.23'];
const DISCONNECTED = { code: 'ERR_IPC_DISCONNECTED' };
const EMPTY_PARCEL = { senders: [], regions: [], receivers: [], padding: '' };

/** A bytes channel that leads through the peer. */
async function pipeThrough(peer) {
  const [tx, from] = peer.crate.bytesChannel();
  const [to, rx] = peer.crate.bytesChannel();
  await peer.call('PipeBytes', from, to);
  return [tx, rx];
}

for (const version of VERSIONS) {
  suite(`the Rust crate at ${version}`, () => {
    const withPeers = useRustPeer();
    const test = (title, body, role) =>
      itWithRust(
        title,
        withPeers(async () => body(await startRust(version, role))),
      );

    for (const role of ['client', 'server']) {
      const exchange = async (peer) => {
        const sample = {
          count: 300,
          offset: -2n,
          ratio: 0.5,
          letter: 'é',
          name: '東京',
          levels: [1, 65535],
        };
        const printed =
          'Sample { count: 300, offset: -2, ratio: 0.5, letter: \'é\', name: Some("東京"), levels: [1, 65535] }';
        assert.deepEqual(await peer.call('Describe', sample), [printed, sample]);
      };
      test(`exchanges values as the ${role}`, exchange, role);
    }

    test('takes ends and regions, mixed and repeated, and gives them back', async (peer) => {
      const [tx, greetings] = peer.crate.channel(b.string);
      const [early, rx] = peer.crate.channel(b.string);
      await early.send('unread');
      const region = IpcSharedMemory.from(Buffer.from('shared'));
      const { senders, regions, receivers } = await peer.call('Bounce', {
        senders: [tx, tx],
        regions: [region, IpcSharedMemory.alloc(0), region],
        receivers: [rx],
        padding: '',
      });
      assert.deepEqual([tx.closed, rx.closed, region.closed], [true, true, false]);
      await senders[1].send('back');
      senders.forEach((sender) => sender.close());
      const heard = [];
      for await (const text of greetings) heard.push(text);
      assert.deepEqual(heard, ['sender 0', 'sender 1', 'back']);
      assert.equal(await receivers[0].recv(), 'unread');
      region.bytes.write('S');
      assert.deepEqual(
        regions.map(({ bytes }) => String(bytes)),
        ['Shared', '', 'Shared'],
      );
    });

    test('takes as many handles as it has room for', async (peer) => {
      // The sender for the answer is one more.
      for (const [count, padding] of [
        [63, ''],
        [62, 'x'.repeat(500_000)],
      ]) {
        const region = IpcSharedMemory.alloc(1, count);
        const parcel = { ...EMPTY_PARCEL, regions: Array(count).fill(region), padding };
        const answer = await peer.call('Bounce', parcel);
        assert.deepEqual(
          answer.regions.map(({ bytes }) => bytes[0]),
          Array(count).fill(count),
        );
        assert.equal(answer.padding, padding);
      }
    });

    test('writes to a region that was made here', async (peer) => {
      const region = IpcSharedMemory.from(Buffer.from('quiet'));
      assert.equal(await peer.call('Shout', region), 'QUIET');
      assert.equal(String(region.bytes), 'QUIET');
    });

    test('makes ends and regions that go on to another process', async (peer) => {
      const other = await startRust(version, 'server');
      const [tx, from] = await peer.call('NewChannel');
      const [to, rx] = await peer.call('NewChannel');
      await other.call('Pipe', from, to);
      await tx.send('through');
      assert.equal(await rx.recv(), 'through');
      tx.close();
      await assert.rejects(rx.recv(), DISCONNECTED);

      const [bytesTx, bytesRx] = await peer.call('NewBytesChannel');
      await bytesTx.send(Buffer.of(1, 2));
      assert.deepEqual(await bytesRx.recv(), Buffer.of(1, 2));

      const region = await peer.call('NewRegion', 'onward');
      assert.equal(await other.call('Shout', region), 'ONWARD');
      const [ourTx, ourRx] = channel();
      ourTx.send(region);
      assert.equal(String(ourRx.recvSync().bytes), 'ONWARD');
      assert.equal((await peer.call('NewRegion', '')).byteLength, 0);
    });

    test('cannot harm this process by shrinking its region', async (peer) => {
      const region = await peer.call('NewRegion', 'x'.repeat(20_000));
      await peer.call('ShrinkRegions');
      assert.equal(String(region.bytes), 'x'.repeat(20_000));
    });

    test('carries bytes of every size around the limits of a packet', async (peer) => {
      const [tx, rx] = await pipeThrough(peer);
      const around = (size) => [-8, -1, 0, 1, 8, 16].map((step) => size + step);
      const sizes = [0, 1, 8, ...[2 ** 16, 2 ** 17, 212_448, 212_952].flatMap(around), 5_000_000];
      const messages = sizes.map((size) => randomBytes(size));
      // Its first word is what the long header would have there.
      messages.push(Buffer.alloc(212_960));
      messages.at(-1).writeUInt32LE(212_944);
      for (const message of messages) {
        await tx.send(message);
        assert.ok((await rx.recv()).equals(message));
      }
    });

    test('carries 100 MB each way', async (peer) => {
      const [tx, rx] = await pipeThrough(peer);
      const message = Buffer.alloc(100e6, randomBytes(1021));
      tx.sendSync(message);
      assert.ok(rx.recvSync().equals(message));
    });

    test('gets all of a large message while this thread is blocked', async (peer) => {
      const [reply, answers] = peer.crate.channel(Parcel);
      const [tx, greetings] = peer.crate.channel(b.string);
      const parcel = { ...EMPTY_PARCEL, senders: [tx], padding: 'x'.repeat(8e6) };
      const sent = peer.requests.send({ type: 'Bounce', value: [parcel, reply] });
      assert.equal(greetings.recvSync({ timeout: 30_000 }), 'sender 0');
      assert.equal(answers.recvSync().padding.length, 8e6);
      await sent;
    });

    test('is not left hanging when its large message is turned down', async (peer) => {
      const [tx, rx] = rust.crate(version, { limit: 1000 }).bytesChannel();
      const succeeded = peer.call('Produce', 5e6, tx);
      await assert.rejects(rx.recv(), { code: 'ERR_IPC_LIMIT' });
      assert.equal(await succeeded, false);
    });

    test('is not left hanging when its receiver closes', async (peer) => {
      const [tx, rx] = peer.crate.bytesChannel();
      const succeeded = peer.call('Produce', 5e6, tx);
      // Nothing tells when the send has begun. If it has not, it fails all the same.
      await sleep(100);
      rx.close();
      assert.equal(await succeeded, false);
    });

    test('may send handles that its message does not use', async (peer) => {
      const [lost, lostRx] = peer.crate.channel(b.string);
      const [kept, keptRx] = peer.crate.channel(b.string);
      await (await peer.call('Fumble', lost, kept)).send('right one');
      assert.equal(await keptRx.recv(), 'right one');
      // Older versions keep the first to themselves.
      if (version >= '0.21') await assert.rejects(lostRx.recv(), DISCONNECTED);
    });

    test('disconnects both ways when it is killed', async (peer) => {
      const [tx, rx] = await pipeThrough(peer);
      await tx.send(Buffer.of(1));
      await rx.recv();
      await peer.kill();
      await assert.rejects(rx.recv(), DISCONNECTED);
      await assert.rejects(tx.send(Buffer.of(1)), DISCONNECTED);
    });

    for (const wrong of VERSIONS.filter((other) => other !== version)) {
      const takeFor = async () => {
        const server = rust.crate(wrong).oneShotServer(rust.sender(Request));
        const program = startProgram(version, server.name);
        const named = wrong === '0.23' ? '0.21 or older' : version;
        const message = RegExp(`seems to use ipc-channel [^,]*${named}, not`);
        await assert.rejects(server.accept(), { code: /^ERR_IPC_(PROTOCOL|DECODE)$/, message });
        server.close();
        await kill(program);
      };
      itWithRust(`is named when it is taken for ${wrong}`, withPeers(takeFor));
    }
  });
}
