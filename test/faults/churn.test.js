const assert = require('node:assert/strict');
const { MiB } = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itOnLinux, suite } = require('../support/suite');

// A sanitizer holds freed memory back, to catch its use, and makes each channel many times dearer.
const isSanitized = 'ASAN_OPTIONS' in process.env;

/** Uses `count` channels, one in a hundred with all that a channel can hold, and reports growth. */
async function churn({ ipc, tx }, count, closes) {
  const { assertCollected, assertReleased, collectUntil, holdings } = require('./leaks');
  const baseline = holdings();

  async function use(n) {
    const [sender, receiver] = ipc.channel();
    const objects = [sender, receiver];
    sender.send(n);
    assert.equal(receiver.recvSync(), n);
    if (n % 100 === 0) {
      const region = ipc.IpcSharedMemory.alloc(4096, 1);
      const waiting = receiver.recv();
      sender.send([region, Buffer.alloc(40_000), sender.clone(), ...ipc.channel()]);
      const [copy, , ...ends] = await waiting;
      assert.equal(copy.bytes[0], 1);
      sender.send(['never read', ...ipc.channel()]);
      const set = new ipc.IpcReceiverSet();
      set.add(ends.pop());
      set.trySelect();
      objects.push(region, copy, set, ...ends);
    }
    if (closes) for (const object of objects) object.close();
  }

  async function measureAfter(channels) {
    for (let n = 1; n <= channels; n++) {
      await use(n);
      if (!closes && n % 400 === 0) await assertCollected(baseline);
    }
    if (closes) assertReleased(baseline);
    await collectUntil(() => false);
    assertReleased(baseline);
    const { rss, heapTotal, heapUsed } = process.memoryUsage();
    return { heap: heapUsed, native: rss - heapTotal };
  }

  const usages = [];
  while (usages.length < 6) usages.push(await measureAfter(count / 5));
  // A leak grows in every round, where a compiler or an allocator takes its memory in one or two.
  const growthOf = (key) => {
    const steps = usages.slice(1).map((usage, index) => usage[key] - usages[index][key]);
    return steps.sort((a, b) => a - b)[2] * steps.length;
  };
  tx.send({ heap: growthOf('heap'), native: growthOf('native') });
}

suite('descriptors, mappings and memory', () => {
  // Under gVisor each system call takes as long as a channel does here.
  const scale = process.env.IPC_CHANNEL_UNDER_GVISOR ? 20 : isSanitized ? 10 : 1;
  const runs = { closed: 100_000 / scale, dropped: 10_000 / scale };
  for (const [fate, count] of Object.entries(runs)) {
    itOnLinux(`are back where they began after ${count} channels are ${fate}`, async () => {
      const peer = await startPeer(churn, count, fate === 'closed');
      await peer.finished();
      const growth = peer.rx.recvSync();
      assert.ok(
        growth.heap < MiB && (isSanitized || growth.native < 4 * MiB),
        JSON.stringify(growth),
      );
    });
  }
});
