const assert = require('node:assert/strict');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { code, MiB, noiseOf } = require('../support/messages');
const { suite } = require('../support/suite');
const { loadCopy } = require('./support/copy');

for (const entry of ['ipc-channel/bincode', 'ipc-channel/postcard']) {
  suite(`a second copy of ${entry}`, () => {
    const own = require(entry);
    const copy = loadCopy(entry);

    it('talks to the first on its channels, with ends, regions and large bytes', () => {
      const define = (b) => b.tuple(b.sender(b.u32), b.sharedMemory, b.bytes);
      const large = new Uint8Array(noiseOf(MiB));
      for (const [writer, reader] of [
        [own, copy],
        [copy, own],
      ]) {
        const [tx, rx] = channel({ codec: writer.codec(define(writer)) });
        const [reply, replies] = channel({ codec: reader.codec(reader.u32) });
        tx.send([reply, IpcSharedMemory.alloc(1, 9), large]);
        const [sender, region, bytes] = rx.to(reader.codec(define(reader))).recvSync();
        sender.send(region.bytes[0]);
        assert.equal(replies.recvSync(), 9);
        assert.deepEqual(bytes, large);
      }
    });

    it('shares schemas with the first, whichever compiles them first', async () => {
      const List = own.struct({ id: copy.u16, next: copy.option(own.lazy(() => List)) });
      const value = { id: 1, next: { id: 300, next: null } };
      for (const [writer, reader] of [
        [own, copy],
        [copy, own],
      ]) {
        const bytes = writer.encode(List, value);
        assert.deepEqual(reader.decode(List, bytes), value);
        assert.throws(() => writer.encode(List, { id: 1, next: {} }), { path: 'value.next.id' });
        const decoder = reader.decodeStream(List);
        for (const byte of bytes) decoder.write(Uint8Array.of(byte));
        assert.deepEqual(await decoder.end().toArray(), [value]);
      }
      assert.equal(copy.codec(List).name, own.codec(List).name);
    });

    it('is refused by name if its version differs', () => {
      const other = loadCopy(entry, { version: '99.0.0' });
      for (const use of [own.vec, own.codec, own.encode, own.decodeStream]) {
        assert.throws(() => use(other.u8), { name: 'TypeError', message: /version 99\.0\.0/ });
      }
      const [tx] = channel({ codec: other.codec(other.sharedMemory) });
      assert.throws(() => tx.send(IpcSharedMemory.alloc(1)), code('ENCODE', /another copy/));
    });
  });
}
