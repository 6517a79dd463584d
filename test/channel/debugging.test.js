const assert = require('node:assert/strict');
const { inspect } = require('node:util');
const { bytesChannel, channel, IpcReceiverSet, IpcSharedMemory, Router } = require('ipc-channel');
const { startNode } = require('../support/peer');
const { suite } = require('../support/suite');

const show = (value, options) => inspect(value, { breakLength: Infinity, ...options });

/** Runs `main(ipc)` in a process that holds nothing else, and gives what it returned. */
async function resultOf(main, env) {
  const script = `(${main})(require('ipc-channel')).then((x) => console.log(JSON.stringify(x)))`;
  return JSON.parse(
    await startNode(['-e', script], { env: { ...process.env, ...env } }).finished(),
  );
}

suite('console.log', () => {
  it('names a Proxy or a stub, whose state it cannot read', () => {
    const [tx] = channel();
    const lookAlikes = [new Proxy(tx, {}), Object.create(Object.getPrototypeOf(tx))];
    assert.equal(show(lookAlikes), '[ [IpcSender], [IpcSender] ]');
  });

  it("shows an end's state, and what became of it", async () => {
    const [tx, rx] = bytesChannel();
    const pending = rx.recv();
    tx.send(Buffer.alloc(5));
    assert.equal(show(tx), "IpcSender { closed: false, codec: 'bytes', bufferedAmount: 5 }");
    assert.equal(show(rx), "IpcReceiver { closed: false, codec: 'bytes', pendingWaits: 1 }");
    assert.equal(show({ tx }, { depth: 0 }), '{ tx: [IpcSender] }');
    await pending;
    const carrier = channel();
    carrier[0].send(rx);
    tx.close();
    assert.equal(show(tx), 'IpcSender { closed: true }');
    assert.match(show(rx), /closed: true, fate: 'moved: it was sent/);
  });

  it('shows regions, sets and routes', () => {
    const region = IpcSharedMemory.alloc(8);
    assert.equal(show(region), 'IpcSharedMemory { byteLength: 8, readonly: false, closed: false }');
    const set = new IpcReceiverSet();
    set.add(channel()[1]);
    assert.equal(show(set), 'IpcReceiverSet { size: 1, closed: false, pendingWaits: 0 }');
    const router = new Router();
    const route = router.route(channel()[1], () => {}).pause();
    assert.equal(show(route), 'Route { closed: false, paused: true, listeners: 1 }');
    assert.equal(show(router), 'Router { routes: 1 }');
    router.shutdown();
  });
});

suite('listOpen', () => {
  it('lists each object until it is closed, and says which keep the process alive', async () => {
    const steps = await resultOf(async (ipc) => {
      const list = () =>
        ipc
          .listOpen()
          .map((x) => x.kind + (x.keepsAlive ? '!' : ''))
          .sort();
      const [tx, rx] = ipc.channel();
      const others = [tx.clone(), ipc.IpcSharedMemory.alloc(1), new ipc.IpcServer()];
      const steps = [list()];
      others.forEach((other) => other.close());
      const pending = rx.recv();
      steps.push(list(), (rx.unref(), list()), (rx.ref(), tx.send(0), await pending, list()));
      const set = new ipc.IpcReceiverSet();
      const id = set.add(rx);
      const selected = set.select().catch(() => {});
      steps.push(list());
      const route = ipc.router.route(set.remove(id));
      steps.push(list(), (route.on('message', () => {}), list()));
      for (const object of [set, route, tx]) object.close();
      await selected;
      return [...steps, list()].map(String);
    });
    const [idle, waiting] = ['receiver,sender', 'receiver!,sender'];
    assert.deepEqual(steps, [
      'receiver,sender,sender,server,sharedMemory',
      ...[waiting, idle, idle, waiting, idle, waiting, ''],
    ]);
  });

  it('finds the clone that was leaked, with NODE_DEBUG', async () => {
    async function main({ channel, listOpen }) {
      const [tx, rx] = channel();
      const leaker = () => tx.clone();
      const tidy = () => tx.clone().close();
      const held = [tidy(), leaker(), tidy()];
      for (const end of [tx, rx]) end.close();
      return held && listOpen();
    }
    const [{ stack, ...rest }, ...others] = await resultOf(main, { NODE_DEBUG: 'ipc-channel' });
    assert.deepEqual([rest, others], [{ kind: 'sender', keepsAlive: false }, []]);
    assert.match(stack, /at leaker/);
    assert.deepEqual(await resultOf(main), [rest]);
  });
});

suite('a hunt for open handles', () => {
  it('finds a referenced resource only while a wait or a route is pending', async () => {
    const script = `
      const resources = [];
      require('node:async_hooks').createHook({
        init: (id, type, trigger, resource) => type.startsWith('ipc-channel') && resources.push(resource),
      }).enable();
      const { channel, router } = require('ipc-channel');
      const report = () => console.log(resources.some((resource) => resource.hasRef()));
      const [tx, rx] = channel();
      report();
      rx.recv().then(() => setTimeout(() => {
        report();
        const route = router.route(rx, () => {});
        report();
        route.close();
      }));
      report();
      tx.send(0);`;
    assert.equal(await startNode(['-e', script]).finished(), 'false\ntrue\nfalse\ntrue\n');
  });

  it("finds a sender's wait after that of its clone has ended", async () => {
    const main = async ({ bytesChannel, listOpen }) => {
      const [tx, rx] = bytesChannel({ highWaterMark: 1 });
      tx.send(Buffer.alloc(9));
      const waiting = tx.ready();
      await tx
        .clone()
        .ready({ timeout: 20 })
        .catch(() => {});
      const found = listOpen().some(({ keepsAlive }) => keepsAlive);
      rx.recvSync();
      await waiting;
      return found;
    };
    assert.equal(await resultOf(main), true);
  });
});
