const assert = require('node:assert/strict');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { code, KiB, range } = require('../support/messages');
const { itOnLinux } = require('../support/suite');
const { rogueSuite, startRogue } = require('./support/rogue');

const startReceiver = (act) => startRogue(act, channel()[0]);

rogueSuite('a misbehaving receiver', () => {
  itOnLinux('cannot crash or hang its sender by scribbling on the ring', async () => {
    const { tx, rx, done } = await startReceiver('scribblesOnItsSendersRing');
    for (const n of range(16)) tx.send(n);
    assert.equal(await rx.recv({ timeout: 30_000 }), 'rogue');
    const region = IpcSharedMemory.alloc(1);
    const bytes = Buffer.alloc(100 * KiB);
    let sent = KiB;
    for (const n of range(20_000)) {
      const length = n % 200 === 0 ? (n * 31) % bytes.length : n % 300;
      try {
        tx.send(n % 250 === 0 ? region : bytes.subarray(0, length));
        sent += length + 100;
        if (n % 50 === 0) tx.readySync({ timeout: 0 });
      } catch (error) {
        assert.match(error.code, /^ERR_IPC_(LIMIT|TIMEOUT)$/);
      }
      assert.ok(tx.bufferedAmount <= sent);
    }
    tx.close();
    await done();
  });

  itOnLinux('cannot have read more than was sent', async () => {
    const { tx, done } = await startReceiver('overstatesItsProgress');
    await done();
    assert.equal(tx.bufferedAmount, 0);
    tx.send(Buffer.alloc(100));
    assert.ok(tx.bufferedAmount >= 100 && tx.bufferedAmount < 200);
  });

  const lies = { floodsItsSender: /flooded/, repliesWithHandles: /unknown reply/ };
  for (const [act, reason] of Object.entries(lies)) {
    itOnLinux(`is cut off if it ${act}`, async () => {
      const { tx, doneSync } = await startReceiver(act);
      // Under gVisor the event loop reads replies as they come, so that no flood might build up.
      doneSync();
      assert.throws(() => tx.send(1), code('PROTOCOL', reason));
      await assert.rejects(tx.ready(), code('PROTOCOL', reason));
    });
  }
});
