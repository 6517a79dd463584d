// A wait that has just begun has asked its peer for no wake-up yet. These change what the thread does
// at that moment, in every way that could leave such a wait unserved.
const assert = require('node:assert/strict');
const { setImmediate: nextTurn, setTimeout: sleep } = require('node:timers/promises');
const { channel, IpcReceiverSet, router } = require('ipc-channel');
const { code, makeBusy, range } = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, rounds, suite } = require('../support/suite');

const readers = {
  'for await': (receivers, onValue) =>
    receivers.forEach(async (rx) => {
      for await (const value of rx) onValue(value);
    }),
  routes: (receivers, onValue) => receivers.forEach((rx) => router.route(rx, onValue)),
  async 'a set'(receivers, onValue) {
    const set = new IpcReceiverSet();
    for (const rx of receivers) set.add(rx);
    while (set.size > 0) {
      for (const { type, value } of await set.select()) if (type === 'message') onValue(value);
    }
  },
};

async function server({ rx }, senders) {
  const detours = [
    () => {},
    () => new Promise(process.nextTick),
    () => new Promise(setImmediate),
    () => {
      for (const until = performance.now() + Math.random() / 5; performance.now() < until;);
    },
  ];
  async function answer(id) {
    await (id % 500 === 0 ? require('node:timers/promises').setTimeout(2) : detours[id % 7]?.());
    senders[id % senders.length].send(id);
  }
  for await (const id of rx) answer(id);
}

suite('request and answer', () => {
  for (const [name, read] of Object.entries(readers)) {
    for (const count of [1, 5, 200]) {
      itAcrossProcesses(`loses no answer on ${count} channels read by ${name}`, async () => {
        const channels = range(count).map(() => channel());
        const peer = await startPeer(
          server,
          channels.map(([tx]) => tx),
        );
        const pending = new Map();
        read(
          channels.map(([, rx]) => rx),
          (id) => pending.get(id)(id),
        );
        for (const id of range(rounds(3000))) {
          const answer = new Promise((resolve) => pending.set(id, resolve));
          if (id % 11 === 0) await nextTurn();
          peer.tx.send(id);
          assert.equal(await answer, id);
        }
        peer.tx.close();
        await peer.finished();
      });
    }
  }

  const blockers = {
    recvSync: (rx) => rx.recvSync({ timeout: 2 }),
    selectSync(rx) {
      const set = new IpcReceiverSet();
      set.add(rx);
      return set.selectSync({ timeout: 2 });
    },
  };
  for (const [name, block] of Object.entries(blockers)) {
    it(`serves a new wait after ${name} has blocked on another channel`, async () => {
      for (const sendsFirst of [true, false]) {
        const [[tx, rx], [idleTx, idle]] = [channel(), channel()];
        makeBusy(tx, rx);
        await rx.ready({ timeout: 0 }).catch(() => {});
        const pending = rx.recv();
        if (sendsFirst) tx.send('news');
        assert.throws(() => block(idle), code('TIMEOUT'));
        if (!sendsFirst) await sleep(2).then(() => tx.send('news'));
        assert.equal(await pending, 'news');
        idleTx.close();
      }
    });
  }

  it('shows trySelect a message for a member that select has just begun to wait on', async () => {
    const [tx, rx] = channel();
    makeBusy(tx, rx);
    const set = new IpcReceiverSet();
    const id = set.add(rx);
    await nextTurn();
    const controller = new AbortController();
    const aborted = set.select({ signal: controller.signal }).catch(() => {});
    controller.abort();
    tx.send(1);
    assert.deepEqual(set.trySelect(), [{ id, type: 'message', value: 1 }]);
    set.close();
    await aborted;
  });
});
