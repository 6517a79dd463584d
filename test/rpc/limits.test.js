const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Readable } = require('node:stream');
const { setImmediate: nextTurn } = require('node:timers/promises');
const fc = require('fast-check');
const { channel, IpcServer } = require('ipc-channel');
const { expose, wrap } = require('ipc-channel/rpc');
const { outcomes } = require('../process/support');
const { collectUntil, holdings } = require('../support/leaks');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, rounds, suite } = require('../support/suite');
const { facingEnds, gate, never, withApi, withChild } = require('./support');

const LIMIT = { code: 'ERR_IPC_LIMIT' };
const PROTOCOL = { code: 'ERR_IPC_PROTOCOL' };
/** The kind of message that carries a result. */
const RETURNED = 3;

/** The message that a real caller sends for `call[name](...args)`. */
async function requestFor(name, ...args) {
  const [ours, { tx, rx }] = facingEnds();
  const remote = wrap(ours);
  const call = remote.call[name](...args);
  remote.close();
  await assert.rejects(call);
  const message = await rx.recv();
  tx.close();
  rx.close();
  return message;
}

function closeAll(...ends) {
  for (const { tx, rx } of ends) [tx, rx].forEach((end) => end.close());
}

suite('RPC with a peer that breaks the rules', () => {
  it('ends the connection at a malformed message, and closes the ends in it', async () => {
    const request = await requestFor('run', { f() {} });
    const [loan] = request.loans;
    const [tx, rx] = channel();
    const messages = [
      null,
      'text',
      { tx },
      { ...request, kind: 99 },
      { ...request, id: '1' },
      { ...request, args: 'no list' },
      { ...request, args: new Array(2 ** 31) },
      { ...request, loans: [{ ...loan, key: '__proto__' }] },
      { ...request, loans: [{ ...loan, position: 'length', key: undefined }] },
      { ...request, loans: new Array(1001).fill(loan) },
    ];
    for (const message of messages) {
      const [ours, theirs] = facingEnds();
      const exposed = expose({ run: assert.fail }, ours);
      const pending = wrap(ours).call.anything();
      theirs.tx.send(message);
      await assert.rejects(pending, PROTOCOL);
      assert.equal((await exposed.ended).code, PROTOCOL.code);
      closeAll(theirs);
    }
    await assert.rejects(rx.recv(), { code: 'ERR_IPC_DISCONNECTED' });
    rx.close();
  });

  it('ends the connection at a message that cannot be read', async () => {
    const [[tx, theirRx], [theirTx, rx]] = [channel(), channel()];
    const pending = wrap({ tx, rx }).call.anything();
    const retyped = theirTx.to({ name: 'other', encode: () => Buffer.of(1), decode() {} });
    retyped.send(1);
    await assert.rejects(pending, { code: 'ERR_IPC_CODEC_MISMATCH' });
    closeAll({ tx: retyped, rx: theirRx });
  });

  it('does not wait for a peer that has stopped listening', async () => {
    const [ours, theirs] = facingEnds();
    theirs.rx.close();
    await assert.rejects(wrap(ours).call.anything(), { code: 'ERR_IPC_DISCONNECTED' });
    closeAll(theirs);
  });

  it('gives a code for whatever sequence of messages ends the connection', () => {
    const small = fc.integer({ min: 0, max: 3 });
    const any = fc.oneof(small, fc.anything({ maxDepth: 1 }));
    const mostly = (usual) =>
      fc.oneof({ weight: 9, arbitrary: usual }, { weight: 1, arbitrary: any });
    const type = fc.constantFrom('function', 'signal', 'aborted');
    const message = fc.record({
      kind: fc.integer({ min: 0, max: 8 }),
      id: small,
      of: mostly(small),
      name: mostly(fc.constantFrom('apply', 'items', 'hang', 'next', 'return', 'throw', 0, 1)),
      args: mostly(fc.array(any, { minLength: 1, maxLength: 2 })),
      loans: mostly(
        fc.option(fc.array(fc.record({ type, position: fc.constant(0) })), { nil: undefined }),
      ),
      value: fc.oneof(any, fc.record({ done: fc.boolean() })),
    });
    const api = { apply: (f) => f(), items: () => [1, 2].values(), hang: never };
    const property = fc.asyncProperty(fc.array(message), async (messages) => {
      const [ours, theirs] = facingEnds();
      const exposed = expose(api, ours);
      const { call } = wrap(ours);
      const calls = Promise.allSettled([
        call.a(() => 1).then((stream) => stream.next()),
        call.b(never),
      ]);
      messages.forEach((item) => theirs.tx.send(item));
      theirs.tx.close();
      assert.match((await exposed.ended).code, /^ERR_IPC_(PROTOCOL|DISCONNECTED)$/);
      await calls;
      closeAll(theirs);
    });
    return fc.assert(property, { seed: 17, numRuns: rounds(300) });
  });

  for (const highWaterMark of [undefined, 2 ** 30]) {
    it(`holds back a client that does not read, with highWaterMark ${highWaterMark}`, async () => {
      const request = await requestFor('big');
      const [ours, theirs] = facingEnds({ highWaterMark });
      let served = 0;
      const exposed = expose({ big: () => (served++, Buffer.alloc(2 ** 18)) }, ours);
      for (let id = 1; id <= 50; id++) theirs.tx.send({ ...request, id });
      await theirs.rx.ready();
      for (let turn = 0; turn < 50; turn++) await nextTurn();
      assert.ok(served <= 17, `${served} calls were served`);
      for (let id = 1; id <= 50; id++) assert.equal((await theirs.rx.recv()).id, id);

      for (let id = 51; id <= 100; id++) theirs.tx.send({ ...request, id });
      await theirs.rx.ready();
      closeAll(theirs);
      assert.equal((await exposed.ended).code, 'ERR_IPC_DISCONNECTED');
    });
  }

  it('holds back a client that has heard of a call that was given up', async () => {
    const request = await requestFor('big');
    const [ours, theirs] = facingEnds();
    let served = 0;
    const { open, opened } = gate();
    const exposed = expose({ big: () => (open(served++), Buffer.alloc(5 * 2 ** 20)) }, ours);
    const remote = wrap(ours);
    const answered = remote.call.any();
    await assert.rejects(remote.with({ timeout: 0 }).call.any());
    theirs.tx.send({ kind: RETURNED, id: (await theirs.rx.recv()).id });
    await answered;

    for (let id = 1; id <= 5; id++) theirs.tx.send({ ...request, id });
    await opened;
    for (let turn = 0; turn < 50; turn++) await nextTurn();
    assert.equal(served, 1);
    closeAll(theirs);
    await exposed.ended;
  });

  it('ends the connection when not even an error fits into maxBacklog', async () => {
    const request = await requestFor('text');
    const [ours, theirs] = facingEnds({ maxBacklog: 10_000 });
    const exposed = expose({ text: () => 'x'.repeat(1000) }, ours);
    for (let id = 1; id <= 50; id++) theirs.tx.send({ ...request, id });
    assert.equal((await exposed.ended).code, LIMIT.code);
    closeAll(theirs);
  });

  itAcrossProcesses("serves a server's other clients after one has died", async () => {
    const server = new IpcServer();
    const peer = await startPeer(async ({ ipc, die }, name) => {
      await require('ipc-channel/rpc').wrap(ipc.IpcServer.connect(name)).call.apply(die);
    }, server.name);
    const api = { apply: (callback) => callback() };
    const first = expose(api, await server.accept());
    const remote = wrap(IpcServer.connect(server.name));
    const second = expose(api, await server.accept());
    assert.equal((await first.ended).code, 'ERR_IPC_DISCONNECTED');
    assert.equal(await remote.call.apply(() => 'alive'), 'alive');
    await peer.died();
    for (const item of [server, remote, second]) item.close();
    closeAll(peer);
  });
});

suite('The limits of RPC', () => {
  it('refuses too many arguments or callbacks', () =>
    withApi({ count: (...args) => args.length }, async ({ call }) => {
      assert.equal(await call.count(...new Array(1000).fill(never)), 1000);
      await assert.rejects(call.count(...new Array(1001).fill(never)), LIMIT);
      assert.equal(await call.count(...new Array(10_000).fill(0)), 10_000);
      await assert.rejects(call.count(...new Array(10_001).fill(0)), LIMIT);
    }));

  it('gives the reason of an aborted signal ahead of any limit', () =>
    withApi({}, async (remote) => {
      const reason = new Error('enough');
      const { call } = remote.with({ signal: AbortSignal.abort(reason) });
      await assert.rejects(call.any(...new Array(1001).fill(never)), reason);
    }));

  it('counts streams and work that was given up towards maxCalls', () => {
    const { open, opened } = gate();
    const api = { wait: () => opened, items: () => [1].values(), hang: never, ping: () => 'pong' };
    const test = async (remote) => {
      const { call } = remote;
      const giveUp = (name) => assert.rejects(remote.with({ timeout: 0 }).call[name]());
      const stream = await call.items();
      await giveUp('wait');
      await assert.rejects(call.ping(), LIMIT);
      assert.equal((await stream.next()).value, 1);
      open();
      assert.equal(await call.ping(), 'pong');

      await giveUp('hang');
      let outcome;
      await collectUntil(() => (call.ping().then((pong) => (outcome = pong), never), outcome));
      assert.equal(outcome, 'pong');
      await stream.return();
    };
    return withApi(api, test, { maxCalls: 2 });
  });

  it('does not count the steps of a stream towards maxCalls', () => {
    const { open, opened } = gate();
    const api = { items: () => Readable.from([opened]), ping: () => 'pong' };
    const test = async ({ call }) => {
      const stream = await call.items();
      const step = stream.next();
      assert.equal(await call.ping(), 'pong');
      open(1);
      assert.equal((await step).value, 1);
    };
    return withApi(api, test, { maxCalls: 2 });
  });

  it('delivers an abort that follows more calls than either side may leave unread', () => {
    const { open, opened } = gate();
    const api = {
      watch: (signal) => once(signal, 'abort').then(() => open(signal.reason)),
      echo: (x) => x,
    };
    return withApi(api, async (remote) => {
      const controller = new AbortController();
      const { call } = remote.with({ signal: controller.signal });
      const calls = [call.watch(new AbortController().signal)];
      for (let n = 0; n < 20; n++) calls.push(call.echo(Buffer.alloc(2 ** 20)));
      controller.abort('enough');
      await Promise.allSettled(calls);
      assert.equal(await opened, 'enough');
    });
  });

  it('runs callbacks beyond the limit on those that wait, and drops their results', () => {
    const total = 131_073;
    const flood = (callback) => outcomes(Array.from({ length: total }, () => callback()).slice(-2));
    return withApi({ flood }, async ({ call }) => {
      let count = 0;
      assert.deepEqual(await call.flood(() => ++count), [total - 1, LIMIT.code]);
      assert.equal(count, total);
    });
  });

  itAcrossProcesses('leaves nothing behind after 100,000 calls', () =>
    withChild(async (remote) => {
      const { call } = remote;
      const { signal } = new AbortController();
      const stream = () => call.count(5, (n) => n);
      const kinds = [
        () => call.apply((n) => n, 1, signal),
        () => stream().then((items) => items.next()),
        () => stream().then((items) => items.next().then(() => items.return())),
        () => remote.with({ timeout: 60_000, signal }).call.applyAndForget(() => {}),
        () => {
          const controller = new AbortController();
          const given = remote.with({ signal: controller.signal }).call.apply(never, signal);
          controller.abort('enough');
          return given.catch(() => {});
        },
      ];
      async function measureAfter(count) {
        for (let done = 0; done < count; done += 1000) {
          await Promise.all(Array.from({ length: 1000 }, (_, n) => kinds[n % kinds.length]()));
        }
        // Each side's collection lets the other release more.
        let theirs;
        for (let round = 0; round < 5; round++) {
          gc();
          await nextTurn();
          theirs = await call.holdings();
        }
        return [{ heap: process.memoryUsage().heapUsed, ...holdings() }, theirs];
      }
      const before = await measureAfter(5000);
      const after = await measureAfter(rounds(100_000));
      for (const side of [0, 1]) {
        const report = JSON.stringify([before[side], after[side]]);
        assert.ok(after[side].heap < before[side].heap + 2 ** 20, report);
        // A link that has been busy may have a segment and a cargo port more.
        assert.ok(after[side].handles <= before[side].handles + 2, report);
      }
    }),
  );
});
