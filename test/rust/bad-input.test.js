const assert = require('node:assert/strict');
const fs = require('node:fs');
const { IpcError } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const postcard = require('ipc-channel/postcard');
const rust = require('ipc-channel/rust');
const { seeded } = require('../faults/support/random');
const { assertReleased, holdings } = require('../support/leaks');
const { suite } = require('../support/suite');
const { itWithSockets: it } = require('./support/cargo');
const { addon, closeAll, forge, frame, indexOf, words, writePacket } = require('./support/forger');

const PROTOCOL = { code: 'ERR_IPC_PROTOCOL' };
const DECODE = { code: 'ERR_IPC_DECODE' };
const LIMIT = { code: 'ERR_IPC_LIMIT' };
const DISCONNECTED = { code: 'ERR_IPC_DISCONNECTED' };

/** Unsealed memory, as the addon's id and as a descriptor. */
function openFile(contents) {
  const path = `/dev/shm/ipc-channel-test-${process.pid}`;
  const fd = fs.openSync(path, 'w+');
  fs.unlinkSync(path);
  fs.writeSync(fd, contents);
  const id = addon.duplicateFile(fd);
  return { id, fd, close: () => (addon.close(id), fs.closeSync(fd)) };
}

for (const version of ['0.20', '0.21', '0.23']) {
  const crate = rust.crate(version);
  const { encode } = version === '0.20' ? b : postcard;

  /** Runs `body` with a way to write raw packets, and checks that the receiver still works after. */
  function withForger(schema, body, receiving = crate) {
    return async () => {
      const Message = b.enum({ Tested: schema, Last: b.unit });
      const { socket, rx } = forge(receiving, Message);
      const tag = (index) => encode(b.u32, index);
      const write = (bytes, handles) => writePacket(socket, bytes, handles);
      const payloadOf = (...parts) => Buffer.concat([tag(0), ...parts]);
      try {
        await body({ rx, write, payloadOf });
        write(frame(version, tag(1)));
        assert.equal(rx.recvSync().type, 'Last');
      } finally {
        addon.close(socket);
        rx.close();
      }
    };
  }

  suite(`a RustReceiver at ${version}, given bad input`, () => {
    const test = (title, ...rest) => it(title, withForger(...rest));

    test('drops packets that break the framing', b.u8, async ({ rx, write, payloadOf }) => {
      const payload = payloadOf(Buffer.of(1));
      for (const packet of [
        // gVisor sends no empty packet.
        ...(process.env.IPC_CHANNEL_UNDER_GVISOR ? [] : [Buffer.of()]),
        Buffer.of(1, 2, 3),
        frame(version, payload, 1),
        frame(version, payload, 100),
        frame(version, payload, 2n ** 64n - 1n),
      ]) {
        write(packet);
        await assert.rejects(rx.recv(), PROTOCOL);
      }
    });

    test(
      'takes the rest of a message in any pieces',
      b.string,
      async ({ rx, write, payloadOf }) => {
        const payload = payloadOf(encode(b.string, 'piece by piece'));
        const [writing, reading] = addon.createSocketPair();
        write(frame(version, payload.subarray(0, 2), payload.length), [reading]);
        for (const byte of payload.subarray(2, -1)) {
          writePacket(writing, Buffer.of(byte));
          assert.equal(rx.tryRecv(), undefined);
        }
        await assert.rejects(rx.recv({ timeout: 5 }), { code: 'ERR_IPC_TIMEOUT' });
        const next = rx.recv();
        writePacket(writing, payload.subarray(-1));
        assert.equal((await next).value, 'piece by piece');
        closeAll(writing, reading);
      },
    );

    test('drops a message whose rest is too long or short', b.u8, async ({ rx, write }) => {
      for (const [total, rest, failure] of [
        [2n ** 40n, 1, LIMIT],
        [50, 51, PROTOCOL],
        [50, 49, { code: 'ERR_IPC_TIMEOUT' }],
      ]) {
        const [writing, reading] = addon.createSocketPair();
        write(frame(version, Buffer.of(), total), [reading]);
        writePacket(writing, Buffer.alloc(rest));
        closeAll(writing, reading);
        await assert.rejects(rx.recv({ timeout: 20 }), failure);
      }
    });

    it('does not wait for the rest of a message once its senders are gone', async () => {
      const { socket, rx } = forge(crate, b.bytes);
      const [writing, reading] = addon.createSocketPair();
      writePacket(socket, frame(version, Buffer.of(), 50), [writing, reading]);
      const next = assert.rejects(rx.recv(), DISCONNECTED);
      closeAll(socket, writing, reading);
      await next;
    });

    it('refuses to move in the middle of a message', () => {
      const { socket, rx } = forge(crate, b.bytes);
      const [writing, reading] = addon.createSocketPair();
      writePacket(socket, frame(version, Buffer.of(), 50), [reading]);
      assert.equal(rx.tryRecv(), undefined);
      const [carrier] = crate.channel(rust.receiver(b.bytes));
      assert.throws(() => carrier.sendSync(rx), { code: 'ERR_IPC_ENCODE', message: /part of/ });
      closeAll(socket, writing, reading);
    });

    const TwoSenders = b.tuple(rust.sender(b.u8), rust.sender(b.u8));
    test('checks indices, and closes what is unused', TwoSenders, ({ rx, write, payloadOf }) => {
      const pair = addon.createSocketPair();
      const baseline = holdings();
      const send = (count, ...indices) => {
        const payload = payloadOf(...indices.map((index) => indexOf(version, index)));
        write(frame(version, payload), Array(count).fill(pair[0]));
      };
      send(2, 0, 0);
      assert.throws(() => rx.recvSync(), { ...DECODE, message: /channel 0 twice/ });
      send(2, 0, 2);
      assert.throws(() => rx.recvSync(), { ...DECODE, message: /channel 2 but lacks it/ });
      // The kernel takes one more, but older musl does not.
      send(252, 100, 7);
      for (const sender of rx.recvSync().value) sender.close();
      assertReleased(baseline);
      closeAll(...pair);
    });

    const small = rust.crate(version, { maxRegionBytes: 10_000 });
    const checkRegions = ({ rx, write, payloadOf }) => {
      const send = (...ids) =>
        write(frame(version, payloadOf(indexOf(version, ids.length - 1))), ids);
      const memory = openFile('x'.repeat(9000));
      send(memory.id);
      const region = rx.recvSync().value;
      send(memory.id, memory.id);
      assert.throws(() => rx.recvSync(), { ...LIMIT, message: /maxRegionBytes/ });
      send(memory.id);
      fs.ftruncateSync(memory.fd, 0);
      assert.throws(() => rx.recvSync(), PROTOCOL);
      assert.equal(String(region.bytes), 'x'.repeat(9000));
      memory.close();

      const device = fs.openSync('/dev/zero', 'r');
      const id = addon.duplicateFile(device);
      send(id);
      assert.throws(() => rx.recvSync(), { ...PROTOCOL, message: /not shared memory/ });
      addon.close(id);
      fs.closeSync(device);
    };
    test('survives regions that shrink, or are none', b.sharedMemory, checkRegions, small);

    test('copies a sparse region', b.sharedMemory, ({ rx, write, payloadOf }) => {
      const memory = openFile('first');
      fs.writeSync(memory.fd, 'middle', 2 ** 27);
      fs.ftruncateSync(memory.fd, 2 ** 28);
      write(frame(version, payloadOf(indexOf(version, 0))), [memory.id]);
      const region = rx.recvSync().value;
      const texts = [region.read(0, 6), region.read(2 ** 27 - 1, 7)].map(String);
      assert.deepEqual([region.byteLength, ...texts], [2 ** 28, 'first\0', '\0middle']);
      region.close();
      memory.close();
    });

    it('survives mutated messages, and holds on to nothing', () => {
      const Message = b.struct({
        name: b.string,
        ends: b.tuple(rust.sender(b.u8), rust.receiver(b.u8)),
        region: b.sharedMemory,
        numbers: b.vec(b.u32),
      });
      const payload = Buffer.concat([
        encode(b.string, 'mutant'),
        ...[0, 1, 0].map((index) => indexOf(version, index)),
        encode(b.vec(b.u32), [1, 300, 70_000]),
      ]);
      const { below, pick } = seeded(Number(version) * 100);
      const mutations = [
        (bytes) => bytes,
        (bytes) => bytes.subarray(0, below(bytes.length + 1)),
        (bytes) => Buffer.concat([bytes, Buffer.alloc(below(17), below(256))]),
        (bytes) => Buffer.from(bytes.map((byte) => (below(20) ? byte : byte ^ (1 << below(8))))),
        (bytes) =>
          Buffer.concat([
            words(pick([0, 8, 16, bytes.length, 2 ** 20, 2 ** 53])),
            bytes.subarray(8),
          ]),
      ];
      const mutate = (bytes) => (below(2) ? bytes : pick(mutations)(bytes));
      const memory = openFile('region');
      const baseline = holdings();
      const outcomes = new Set();

      for (let round = 0; round < 600; round++) {
        const { socket, rx } = forge(crate, Message);
        const ends = addon.createSocketPair();
        const [writing, reading] = addon.createSocketPair();
        const bytes = mutate(payload);
        const split = below(2) ? bytes.length : below(bytes.length + 1);
        let handles = [...ends, memory.id, ...(split < bytes.length ? [reading] : [])];
        if (below(4) === 0)
          handles = Array.from({ length: below(6) }, () => pick([...handles, writing]));
        writePacket(
          socket,
          mutate(frame(version, bytes.subarray(0, split), bytes.length)),
          handles,
        );
        writePacket(writing, mutate(bytes.subarray(split)));
        closeAll(socket, writing, reading, ...ends);
        try {
          const { ends: arrived, region } = rx.recvSync();
          assert.equal(String(region.bytes), 'region');
          for (const item of [...arrived, region]) item.close();
          outcomes.add('value');
        } catch (error) {
          if (!(error instanceof IpcError)) throw error;
          outcomes.add(error.code);
        }
        assert.throws(() => rx.recvSync(), DISCONNECTED, `round ${round}`);
        rx.close();
      }
      assertReleased(baseline);
      memory.close();
      const codes = [DECODE, DISCONNECTED, LIMIT, PROTOCOL].map(({ code }) => code);
      assert.deepEqual([...outcomes].sort(), [...codes, 'value']);
    });
  });
}
