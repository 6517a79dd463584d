const assert = require('node:assert/strict');
const { bytesChannel, channel } = require('ipc-channel');
const { assertSameBytes, code, filled, MiB, noiseOf } = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

for (const method of ['recvInto', 'recvIntoSync']) {
  const receive = async (rx, ...args) => rx[method](...args);

  suite(method, () => {
    it('fills the start of its target and no more, at every size', async () => {
      const sent = [0, 1, 2016, 2017, 32_767, 32_768, 3 * MiB, 5, 0].map(noiseOf);
      const rx = filled(bytesChannel(), sent);
      for (const bytes of sent) {
        const memory = Buffer.alloc(bytes.length + 20, 255);
        assert.equal(await receive(rx, memory.subarray(7, -3)), bytes.length);
        assertSameBytes(
          memory,
          Buffer.concat([Buffer.alloc(7, 255), bytes, Buffer.alloc(13, 255)]),
        );
      }
      await assert.rejects(receive(rx, Buffer.alloc(1)), code('DISCONNECTED'));
    });

    it('leaves a message that does not fit, and says what it needs', async () => {
      for (const byteLength of [1, 100, MiB]) {
        const rx = filled(bytesChannel(), [noiseOf(byteLength), noiseOf(byteLength)]);
        const small = Buffer.alloc(byteLength - 1);
        await assert.rejects(receive(rx, small), { ...code('LIMIT'), byteLength });
        assertSameBytes(small, Buffer.alloc(byteLength - 1));
        const exact = new Uint8Array(new SharedArrayBuffer(byteLength));
        assert.equal(await receive(rx, exact), byteLength);
        assertSameBytes(exact, noiseOf(byteLength));
        assertSameBytes(rx.recvSync(), noiseOf(byteLength));
      }
    });

    it('keeps its place in a stream that is also read the usual way', async () => {
      const count = 9000;
      const rx = filled(
        bytesChannel(),
        Array.from({ length: count }, (_, n) => Buffer.of(n)),
      );
      const target = Buffer.alloc(1);
      for (let n = 0; n < count; n++) {
        if (n % 1001 === 0) await receive(rx, target);
        assert.equal(n % 1001 === 0 ? target[0] : rx.recvSync()[0], n % 256);
      }
    });

    it('refuses a wrong target or channel, and takes nothing', async () => {
      const bytes = filled(bytesChannel(), [Buffer.of(1)]);
      await assert.rejects(receive(bytes, new ArrayBuffer(1)), TypeError);
      assert.deepEqual(bytes.recvSync(), Buffer.of(1));
      const values = filled(channel(), [Buffer.of(1)]);
      await assert.rejects(receive(values, Buffer.alloc(99)), code('CODEC_MISMATCH'));
      assert.deepEqual(values.recvSync(), Buffer.of(1));
    });

    itAcrossProcesses('waits for another process, or times out', async () => {
      const [tx, rx] = bytesChannel();
      const target = Buffer.alloc(9);
      await assert.rejects(receive(rx, target, { timeout: 1 }), code('TIMEOUT'));
      const peer = await startPeer((_, sender) => sender.send(Buffer.from('late')), tx);
      assert.equal(target.toString('utf8', 0, await receive(rx, target)), 'late');
      await peer.finished();
    });
  });
}

suite('a pending recvInto', () => {
  it('loses no message if its target is transferred away meanwhile', async () => {
    const [tx, rx] = bytesChannel();
    const target = new Uint8Array(1024);
    const pending = rx.recvInto(target);
    structuredClone(target.buffer, { transfer: [target.buffer] });
    tx.send(Buffer.of(1));
    await assert.rejects(pending, { ...code('LIMIT'), byteLength: 1 });
    assert.deepEqual(rx.recvSync(), Buffer.of(1));
  });
});
