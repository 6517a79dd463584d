const assert = require('node:assert/strict');
const { randomFill } = require('node:crypto');
const { promisify } = require('node:util');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { assertReleased, collectUntil, holdings } = require('../support/leaks');
const { code, MiB } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

suite('IpcSharedMemory', () => {
  it('is filled, or copied from any kind of bytes', () => {
    assert.deepEqual(IpcSharedMemory.alloc(3).bytes, Buffer.of(0, 0, 0));
    assert.deepEqual(IpcSharedMemory.alloc(MiB, 9).read(MiB - 2), Buffer.of(9, 9));
    const { buffer } = Uint8Array.of(1, 2, 3, 4);
    assert.deepEqual(IpcSharedMemory.from(buffer).read(), Buffer.of(1, 2, 3, 4));
    assert.deepEqual(IpcSharedMemory.from(new Uint16Array(buffer, 2)).read(), Buffer.of(3, 4));
    assert.deepEqual(IpcSharedMemory.from(new DataView(buffer, 1, 2)).read(), Buffer.of(2, 3));
  });

  it('reads copies, and writes through to views and clones', () => {
    const region = IpcSharedMemory.alloc(4);
    const [clone, copy] = [region.clone(), region.read(1, 2)];
    region.write(Buffer.of(5, 6), 1);
    assert.deepEqual([region.bytes, copy], [Buffer.of(0, 5, 6, 0), Buffer.of(0, 0)]);
    assert.equal(region.bytes.buffer, region.buffer);
    region.close();
    assert.deepEqual(clone.bytes, Buffer.of(0, 5, 6, 0));
  });

  itAcrossProcesses('is shared by sending, and outlives its creator', async () => {
    const peer = await startPeer(({ ipc, tx, rx, die }) => {
      const region = ipc.IpcSharedMemory.from(Buffer.from('ab'));
      tx.send(region);
      rx.recvSync();
      region.bytes[1] = region.bytes[0];
      die();
    });
    const region = await peer.rx.recv();
    region.bytes.write('x');
    peer.tx.send('written');
    await peer.died();
    assert.equal(String(region.bytes), 'xx');
  });

  it('may be empty', () => {
    const [tx, rx] = channel();
    tx.send([IpcSharedMemory.alloc(0), IpcSharedMemory.from(Buffer.alloc(0), { readonly: true })]);
    for (const region of rx.recvSync()) {
      assert.deepEqual(
        [region.byteLength, region.bytes.length, region.clone().read().length],
        [0, 0, 0],
      );
      region.close();
    }
  });

  itAcrossProcesses('cannot be changed for another by anyone if it is read-only', async () => {
    const region = IpcSharedMemory.from(Buffer.from('fixed'), { readonly: true });
    const witness = region.clone();
    region.bytes.fill('m');
    const peer = await startPeer((_, region) => {
      assert.equal(String(region.bytes), 'fixed');
      assert.throws(() => region.write(Buffer.of(1)), /read-only/);
      assert.equal(String(region.bytes.fill('p')), 'ppppp');
    }, region);
    await peer.finished();
    assert.deepEqual([String(witness.bytes), witness.readonly], ['fixed', true]);
  });

  it('detaches its views and lets go of the memory on close', () => {
    const baseline = holdings();
    const region = IpcSharedMemory.alloc(MiB, 1);
    const [bytes, words] = [region.bytes, new Uint32Array(region.buffer)];
    region.close();
    region.close();
    assert.deepEqual([region.closed, bytes.length, words[0]], [true, 0, undefined]);
    for (const use of [() => region.bytes, () => region.read(), () => region.clone()]) {
      assert.throws(use, code('CLOSED'));
    }
    // Windows keeps the view until its ArrayBuffer is collected, which the suite then checks.
    if (process.platform === 'win32') baseline.mappings++;
    assertReleased(baseline);
  });

  it('survives a close while the thread pool writes to it', async () => {
    const region = IpcSharedMemory.alloc(64 * MiB);
    const filling = promisify(randomFill)(region.bytes);
    region.close();
    assert.equal((await filling).length, 0);
  });

  it('keeps a view alive after the region itself is collected', async () => {
    let collected = false;
    const registry = new FinalizationRegistry(() => (collected = true));
    const bytes = ((region) => (registry.register(region), region.bytes))(
      IpcSharedMemory.alloc(MiB, 3),
    );
    await collectUntil(() => collected);
    assert.deepEqual([collected, bytes[MiB - 1]], [true, 3]);
  });

  it('works without views where the runtime forbids external buffers', async () => {
    // Stands in for Electron at the one addon call that differs there.
    const script = `
      const { dlopen } = process;
      process.dlopen = (module, ...rest) => {
        dlopen(module, ...rest);
        const { start } = module.exports;
        module.exports = { start: (...args) => ({ ...start(...args), viewMemory() {} }) };
      };
      const { channel, IpcSharedMemory } = require('ipc-channel');
      const [tx, rx] = channel();
      const region = IpcSharedMemory.alloc(2);
      tx.send([region, Buffer.alloc(1e6)]);
      const [arrived, large] = rx.recvSync();
      region.write(Buffer.from('ok'));
      assert.throws(() => arrived.buffer, { code: 'ERR_IPC_UNSUPPORTED', message: /read.. and write/ });
      console.log(String(arrived.read()), large.length);`;
    assert.equal(await startNode(['-e', script]).finished(), 'ok 1000000\n');
  });

  it('refuses wrong arguments', () => {
    const region = IpcSharedMemory.alloc(4);
    const outOfRange = [
      () => IpcSharedMemory.alloc(-1),
      () => IpcSharedMemory.alloc(1.5),
      () => IpcSharedMemory.alloc(1, 256),
      () => region.read(5),
      () => region.read(2, 3),
      () => region.write(Buffer.alloc(2), 3),
    ];
    for (const call of outOfRange) assert.throws(call, RangeError);
    const mistyped = [
      () => IpcSharedMemory.alloc('1'),
      () => IpcSharedMemory.from('a'),
      () => region.write([1]),
    ];
    for (const call of mistyped) assert.throws(call, TypeError);
    assert.throws(() => IpcSharedMemory.alloc(2 ** 41), code('LIMIT', /1 TiB/));
  });

  it('gives no empty view after a web stream has taken its buffer', async () => {
    const region = IpcSharedMemory.alloc(8);
    const source = new ReadableStream({ type: 'bytes', pull: (c) => c.enqueue(Uint8Array.of(5)) });
    await source.getReader({ mode: 'byob' }).read(region.bytes);
    for (const name of ['bytes', 'buffer'])
      assert.throws(() => region[name], code('CLOSED', /clone/));
    region.clone().bytes[1] = 9;
    assert.equal(region.read()[1], 9);
  });
});
