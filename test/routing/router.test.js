const assert = require('node:assert/strict');
const { EventEmitter, on, once } = require('node:events');
const { bytesChannel, channel, Route, Router, router } = require('ipc-channel');
const { assertReleased, collectUntil, holdings } = require('../support/leaks');
const { code, filled, isPending, onBothPaths, range } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

const receiverOf = (values) => filled(channel(), values);

suite('Router', () => {
  itAcrossProcesses("calls back with another process's messages, and then closes", async () => {
    const peer = await startPeer(({ tx }) => {
      for (let n = 0; n < 10_000; n++) tx.send(n);
    });
    const values = [];
    const route = router.route(peer.rx, (value) => values.push(value));
    assert.ok(route instanceof Route && route instanceof EventEmitter);
    await once(route, 'close');
    assert.deepEqual([values, route.closed], [range(10_000), true]);
    await peer.finished();
  });

  it('keeps messages while nobody listens, so events.once loses none', async () => {
    const route = router.route(receiverOf(range(3)));
    for (const n of range(3)) {
      await new Promise(setImmediate);
      assert.deepEqual(await once(route, 'message'), [n]);
    }
    await once(route, 'close');
  });

  it('holds closure back behind a message that nobody has listened for', async () => {
    const route = router.route(receiverOf(['waiting']));
    const closed = once(route, 'close');
    assert.ok(await isPending(closed));
    assert.deepEqual(await once(route, 'message'), ['waiting']);
    await closed;
  });

  onBothPaths('gives a blocked caller the next message, and emits the rest', async (channel) => {
    const [tx, rx] = channel();
    const seen = [];
    const route = router.route(rx, (n) => seen.push(n === 2 ? [n, route.recvSync()] : n));
    await new Promise(setImmediate);
    assert.throws(() => route.recvSync({ timeout: 1 }), code('TIMEOUT'));
    for (const n of range(5)) tx.send(n);
    tx.close();
    assert.equal(route.pause().recvSync(), 0);
    await once(route.resume(), 'close');
    assert.deepEqual(seen, [1, [2, 3], 4]);
    assert.throws(() => route.recvSync(), code('CLOSED'));
  });

  it('works with events.on', async () => {
    const values = [];
    const route = router.route(receiverOf(range(2000)));
    for await (const [value] of on(route, 'message', { close: ['close'], highWaterMark: 10 }))
      values.push(value);
    assert.deepEqual(values, range(2000));
  });

  onBothPaths('routes once', async (channel) => {
    const [tx, rx] = channel();
    const values = [];
    const route = router.routeOnce(rx, (value) => values.push(value));
    tx.send(1);
    tx.send(2);
    await once(route, 'close');
    assert.deepEqual(values, [1]);
    assert.throws(() => tx.send(3), code('DISCONNECTED'));
  });

  it("forwards into a user's emitter", async () => {
    const [bus, tick, seen] = [new EventEmitter(), Symbol('tick'), []];
    bus
      .on('message', (value) => seen.push(['message', value]))
      .on(tick, (value) => seen.push(['tick', value]));
    await once(router.routeTo(receiverOf([1]), bus), 'close');
    await once(router.routeTo(receiverOf([2]), bus, tick), 'close');
    assert.deepEqual(seen, [
      ['message', 1],
      ['tick', 2],
    ]);
  });

  it('reports a bad message and goes on', async () => {
    const codec = {
      name: 'odd',
      encode: (n) => Buffer.of(n),
      decode: ([n]) => (assert.ok(n % 2), n),
    };
    const [tx, rx] = channel({ codec });
    for (const n of [1, 2, 3]) tx.send(n);
    tx.close();
    const seen = [];
    const route = router
      .route(rx, (n) => seen.push(n))
      .on('messageerror', (error) => seen.push(error.code));
    await once(route, 'close');
    assert.deepEqual(seen, [1, 'ERR_IPC_DECODE', 3]);
  });

  it('makes what a listener throws an uncaught exception, and loses no later message', async () => {
    const script = `
      const { channel, router } = require('ipc-channel');
      const seen = { a: [], b: [] };
      let thrown = 0;
      process.on('uncaughtException', () => thrown++);
      process.on('exit', () => console.log(String(seen.a), String(seen.b), thrown));
      for (const name of ['a', 'b']) {
        const [tx, rx] = channel();
        router.route(rx, (n) => { seen[name].push(n); if (n % 2) throw new Error('odd'); });
        setImmediate(() => { for (let n = 1; n <= 4; n++) tx.send(n); tx.close(); });
      }`;
    assert.equal(await startNode(['-e', script]).finished(), '1,2,3,4 1,2,3,4 4\n');
    const unhandled = await startNode(['-e', script.replace('uncaughtException', 'other')]).ended;
    assert.notEqual(unhandled.code, 0);
    assert.match(unhandled.stderr, /Error: odd/);
  });

  it('leaves messages in the channel while paused', async () => {
    const [tx, rx] = bytesChannel({ highWaterMark: 0 });
    let count = 0;
    const route = router.route(rx, () => ++count === 30 && route.pause());
    for (let n = 0; n < 100; n++) tx.send(Buffer.alloc(10));
    const ready = tx.ready();
    while (count < 30) assert.ok(await isPending(ready));
    assert.ok(await isPending(ready));
    assert.deepEqual([count, tx.bufferedAmount], [30, 700]);
    route.resume();
    await ready;
    assert.equal(count, 100);
    route.close();
  });

  it('warns of a faulty message if nobody listens for those', async () => {
    const script = `const ipc = require('ipc-channel');
      const codec = { name: 'json', encode: (text) => Buffer.from(text), decode: (b) => JSON.parse(b) };
      const [tx, rx] = ipc.channel({ codec });
      ipc.router.route(rx, console.log);
      tx.send('{');
      tx.send('1');
      tx.close();`;
    const { stdout, stderr } = await startNode(['-e', script]).ended;
    assert.equal(stdout, '1\n');
    assert.match(stderr, /\[ERR_IPC_DECODE] IpcError/);
  });

  it('lets other routes and timers run during a flood', async () => {
    const own = new Router();
    const [tx, rx] = channel();
    // Starved timers would starve mocha's too, so the flood ends by itself.
    const end = Date.now() + 30_000;
    own.route(rx, (n) => Date.now() < end && tx.send(n + 1));
    tx.send(0);
    await new Promise((resolve) => setTimeout(resolve, 1));
    assert.deepEqual(await once(own.route(receiverOf(['quiet'])), 'message'), ['quiet']);
    assert.ok(Date.now() < end, 'The flood held up everything else.');
    own.shutdown();
    assert.throws(() => tx.send(0), code('DISCONNECTED'));
  });

  it('releases every handle and callback of 5,000 short-lived routes', async () => {
    const baseline = holdings();
    let released = 0;
    const registry = new FinalizationRegistry(() => released++);
    const start = (n) => {
      const callback = (value) => assert.equal(value, n);
      registry.register(callback);
      return router[n % 2 ? 'route' : 'routeOnce'](receiverOf([n]), callback);
    };
    const routes = [];
    while (routes.length < 5000) {
      routes.push(...range(100).map(start));
      await Promise.all(routes.slice(-100).map((route) => once(route, 'close')));
    }
    assertReleased(baseline);
    await collectUntil(() => released === 5000);
    assert.deepEqual([released, routes.every((route) => route.closed)], [5000, true]);
  });

  it('keeps the program alive only while a route is waiting', async () => {
    const run = (script) =>
      startNode([
        '-e',
        `const { channel, router } = require('ipc-channel');
        const [tx, rx] = channel();
        const route = router.route(rx, (value) => { console.log(value); route.close(); });
        setTimeout(() => tx.send('alive'), 200).unref();
        ${script}`,
      ]).finished();
    const scripts = [
      '',
      'route.unref().ref()',
      'route.unref()',
      'route.pause()',
      'route.removeAllListeners()',
      'router.shutdown()',
    ];
    assert.deepEqual(await Promise.all(scripts.map(run)), ['alive\n', 'alive\n', '', '', '', '']);
  });

  it('refuses wrong arguments, and then has not taken the receiver', () => {
    const rx = receiverOf([1]);
    const calls = [
      () => router.route({}),
      () => router.route(rx, 1),
      () => router.routeOnce(rx),
      () => router.routeTo(rx, {}),
    ];
    for (const call of calls) assert.throws(call, TypeError);
    assert.equal(rx.recvSync(), 1);
  });
});
