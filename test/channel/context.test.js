const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { getEventListeners, once } = require('node:events');
const { channel, IpcOneShotServer, IpcReceiverSet, IpcServer, router } = require('ipc-channel');
const { code, filled, range } = require('../support/messages');
const { suite } = require('../support/suite');

suite('async context', () => {
  let storage;
  beforeEach(() => void (storage = new AsyncLocalStorage()));
  afterEach(() => storage.disable());

  it("runs each of a route's listeners in the context that made the route", async () => {
    const codec = { name: 'odd', encode: (n) => Buffer.of(n), decode: ([n]) => assert.ok(n) };
    const seen = { A: [], B: [], undefined: [] };
    const routes = ['A', 'B', undefined].map((id) => {
      const [tx, rx] = channel({ codec });
      return { id, tx, route: storage.run(id, () => router.route(rx)) };
    });
    await storage.run('another request', () => {
      for (const { id, tx, route } of routes) {
        for (const event of ['message', 'messageerror', 'close']) {
          route.on(event, () => seen[id].push(storage.getStore()));
        }
        tx.send(1);
        tx.send(0);
        tx.close();
      }
      return Promise.all(routes.map(({ route }) => once(route, 'close')));
    });
    for (const { id } of routes) assert.deepEqual(seen[id], [id, id, id]);
  });

  it("never decodes a message in another request's context", async () => {
    const codec = { name: 'store', encode: () => Buffer.of(), decode: () => storage.getStore() };
    const [tx, rx] = channel({ codec });
    const pending = storage.run('mine', () => rx.recv());
    storage.run('theirs', () => tx.send(0) ?? channel()[1].tryRecv());
    assert.notEqual(await pending, 'theirs');
  });
});

suite('a rejected wait', () => {
  const timeout = { timeout: 1 };
  const waits = {
    'a timeout': (tx, rx) => rx.recv(timeout),
    'a disconnection': (tx, rx) => (setImmediate(() => tx.close()), rx.recv()),
    'a disconnection that is found at once': (tx, rx) => (tx.close(), rx.recv()),
    'a close': (tx, rx) => (setImmediate(() => rx.close()), rx.ready()),
    'ready() of a sender': (tx) => (tx.send(1), tx.ready(timeout)),
    'a set': () => new IpcReceiverSet().select(timeout),
    'a server': () => new IpcServer().accept(timeout),
    'a one-shot server': () => new IpcOneShotServer().accept(timeout),
  };
  for (const [name, wait] of Object.entries(waits)) {
    it(`shows who waited: ${name}`, async () => {
      const ends = channel({ highWaterMark: 0 });
      async function theCaller() {
        await wait(...ends);
      }
      await assert.rejects(theCaller(), { name: 'IpcError', stack: /theCaller/ });
      for (const end of ends) end.close();
    });
  }

  it("leaves a signal's reason as it is", async () => {
    const [tx, rx] = channel();
    const controller = new AbortController();
    const reason = new Error('enough');
    const { stack } = reason;
    const pending = rx.recv({ signal: controller.signal });
    controller.abort(reason);
    await assert.rejects(pending, (error) => error === reason && error.stack === stack);
    tx.close();
  });
});

suite('many waits', () => {
  it('share one listener on a signal, which ends those that are left', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const channels = range(30).map(() => channel());
    const waits = channels.map(([, rx]) => rx.recv({ signal }).catch((reason) => reason));
    assert.equal(getEventListeners(signal, 'abort').length, 1);
    channels[0][0].send('sent');
    await waits[0];
    controller.abort('stop');
    assert.deepEqual(await Promise.all(waits), ['sent', ...Array(29).fill('stop')]);
    assert.deepEqual(getEventListeners(signal, 'abort'), []);
    for (const [tx] of channels) tx.close();
  });

  it('time out in the order of their deadlines, whichever are served meanwhile', async () => {
    const timeouts = range(24).map((n) => 20 * ((n * 7) % 24));
    const ends = timeouts.map(() => channel());
    const expired = [];
    const waits = timeouts.map((timeout, n) => {
      const deadline = performance.now() + timeout;
      const wait = ends[n][1].recv({ timeout });
      const span = { earliest: deadline, latest: performance.now() + timeout };
      return wait.catch(() => expired.push({ ...span, at: performance.now() }));
    });
    for (const n of range(8)) ends[3 * n][0].send(n);
    await Promise.all(waits);
    assert.equal(expired.length, 16);
    assert.ok(expired.every(({ earliest, at }) => at >= earliest));
    assert.ok(expired.every(({ latest }, n) => n === 0 || latest >= expired[n - 1].earliest));
    for (const [tx] of ends) tx.close();
  });

  it('all fail when the last sender goes', async () => {
    const [tx, rx] = channel();
    const waits = range(3).map(() => assert.rejects(rx.recv(), code('DISCONNECTED')));
    filled([tx, rx], []);
    await Promise.all(waits);
  });
});
