const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { getEventListeners, once } = require('node:events');
const { inspect } = require('node:util');
const vm = require('node:vm');
const { channel, IpcError, IpcSharedMemory } = require('ipc-channel');
const { expose, Remote, wrap } = require('ipc-channel/rpc');
const { startNode } = require('../support/peer');
const { suite } = require('../support/suite');
const { facingEnds, gate, never, withApi } = require('./support');

const DISCONNECTED = { code: 'ERR_IPC_DISCONNECTED' };

suite('RPC calls', () => {
  it('passes any number of arguments', () =>
    withApi({ list: (...args) => args }, async ({ call }) => {
      const values = [1n, undefined, new Map([[1, 2]]), null, 'five', undefined];
      for (let count = 0; count <= values.length; count++) {
        assert.deepEqual(await call.list(...values.slice(0, count)), values.slice(0, count));
      }
    }));

  it('begins calls in order, and lets them overlap', () => {
    const { open, opened } = gate();
    const begun = [];
    const api = { first: () => (begun.push(1), opened), second: () => begun.push(2) };
    return withApi(api, async ({ call }) => {
      const first = call.first();
      await call.second();
      assert.deepEqual(begun, [1, 2]);
      open('done');
      assert.equal(await first, 'done');
    });
  });

  it('carries ends and regions both ways', () => {
    function open(tx, { memory }) {
      memory.bytes[0] = 7;
      memory.close();
      tx.send('hello');
      tx.close();
      const [theirs, rx] = channel();
      theirs.send('back');
      theirs.close();
      return rx;
    }
    return withApi({ open }, async ({ call }) => {
      const [tx, rx] = channel();
      const memory = IpcSharedMemory.from(Buffer.alloc(1));
      const back = await call.open(tx, { memory });
      assert.deepEqual([await rx.recv(), await back.recv(), memory.bytes[0]], ['hello', 'back', 7]);
      for (const item of [rx, back, memory]) item.close();
    });
  });

  it("serves a class's methods, and nothing else of it", async () => {
    const source = `class Base { inherited() { return 1; } }
      new (class extends Base {
        #secret = 2; field = 3;
        own() { return this.#secret; }
        get trap() { throw new Error('a getter ran'); }
      })()`;
    const refused =
      'constructor toString valueOf hasOwnProperty __proto__ __defineGetter__ field trap nope';
    for (const api of [vm.runInNewContext(source), vm.runInThisContext(`{${source}}`)]) {
      await withApi(api, async ({ call }) => {
        assert.deepEqual([await call.inherited(), await call.own()], [1, 2]);
        for (const name of refused.split(' ')) {
          const error = await call[name]().catch((reason) => reason);
          assert.ok(error instanceof IpcError && error.message.includes(name), error);
          assert.equal(error.code, 'ERR_RPC_NO_METHOD');
        }
      });
    }
  });

  it("serves static methods but not Function's, and follows changes to the API", () => {
    class Api {
      static answer = () => 1;
    }
    return withApi(Api, async ({ call }) => {
      assert.equal(await call.answer(), 1);
      Api.answer = () => 2;
      assert.equal(await call.answer(), 2);
      delete Api.answer;
      for (const name of ['answer', 'call', 'bind']) {
        await assert.rejects(call[name](), { code: 'ERR_RPC_NO_METHOD' });
      }
    });
  });

  it("serves a compiled module's exports, or its only one", async () => {
    const exported = Object.defineProperty({ __esModule: true }, 'one', {
      enumerable: true,
      get: () => () => 1,
    });
    for (const api of [exported, { __esModule: true, default: { one: () => 1 } }]) {
      await withApi(api, async ({ call }) => assert.equal(await call.one(), 1));
    }
  });

  it('makes no call when it is awaited, printed or turned into text', () =>
    withApi({}, async (remote) => {
      const { call } = remote;
      assert.equal(await (async () => call)(), call);
      assert.deepEqual([JSON.stringify(call), `${call}`], ['{}', '[remote methods]']);
      assert.equal(inspect(remote), 'Remote { pid: undefined, closed: false, pending: 0 }');
    }));

  it("throws what the function threw, with both sides' frames", () => {
    async function failInCallee() {
      throw Object.assign(new RangeError('no good'), { code: 'E_MINE', retry() {} });
    }
    const throwValue = (value) => Promise.reject(value);
    return withApi({ failInCallee, throwValue }, async ({ call }) => {
      const awaitInCaller = async () => void (await call.failInCallee());
      const error = await awaitInCaller().catch((reason) => reason);
      assert.ok(error instanceof RangeError);
      assert.deepEqual({ ...error }, { code: 'E_MINE' });
      assert.match(error.stack, /no good\n.*failInCallee[^]*awaitInCaller/);
      await assert.rejects(call.throwValue(undefined), (reason) => reason === undefined);
    });
  });

  it('fails only the call whose argument or result cannot be sent', () =>
    withApi({ bad: () => ({ list: [Symbol()] }), good: () => 1 }, async ({ call }) => {
      const [tx, rx] = channel();
      const code = 'ERR_IPC_ENCODE';
      await assert.rejects(call.good(tx, { a: { f() {} } }), { code, path: 'args[1].a.f' });
      await assert.rejects(
        call.good(() => {}, [Symbol()]),
        { code, path: 'args[1][0]' },
      );
      await assert.rejects(call.bad(), { code, path: 'result.list[0]' });
      assert.deepEqual([tx.closed, await call.good()], [false, 1]);
      tx.close();
      rx.close();
    }));

  it('closes ends that reach nobody', () => {
    const { open, opened } = gate();
    const api = { echo: (tx) => tx, echoLater: (tx) => opened.then(() => tx), ping() {} };
    return withApi(api, async (remote) => {
      const channels = [channel(), channel(), channel()];
      const controller = new AbortController();
      const { call } = remote.with({ signal: controller.signal });
      const failed = Promise.allSettled([
        remote.call.missing({ nested: [channels[0][0]] }),
        call.echo(channels[1][0]),
        call.echoLater(channels[2][0]),
      ]);
      controller.abort();
      await failed;
      await remote.call.ping();
      open();
      for (const [, rx] of channels) {
        await assert.rejects(rx.recv(), DISCONNECTED);
        rx.close();
      }
    });
  });

  it('closes the ends of a call that cannot begin, and of an error that nobody awaits', () => {
    const { open, opened } = gate();
    const fail = (tx) => opened.then(() => Promise.reject(Object.assign(new Error(), { tx })));
    return withApi({ fail, ping() {} }, async (remote) => {
      const ways = [
        (tx) => remote.with({ signal: AbortSignal.abort() }).call.fail({ tx, onStep() {} }),
        (tx) =>
          remote
            .with({ timeout: 0 })
            .call.fail(tx)
            .finally(() => remote.call.ping().then(open)),
        (tx) => (remote.close(), remote.call.fail(tx)),
      ];
      for (const call of ways) {
        const [tx, rx] = channel();
        await assert.rejects(call(tx));
        await assert.rejects(rx.recv(), { code: 'ERR_IPC_DISCONNECTED' });
        assert.ok(tx.closed);
      }
    });
  });

  it('lets both sides expose on one pair of ends', async () => {
    const [left, right] = facingEnds();
    const [toRight, toLeft] = [wrap(left), wrap(right)];
    const exposed = expose({ size: (bytes) => bytes.length }, left);
    expose({ size: (bytes) => toLeft.call.size(bytes), copy: (bytes) => bytes }, right);
    assert.throws(() => expose({}, left), /already serve/);
    // Far more than either leaves unread before it would hold the other back.
    const bytes = Buffer.alloc(2 ** 20);
    const calls = Array.from({ length: 12 }, () => [
      toRight.call.size(bytes),
      toLeft.call.size(bytes),
    ]);
    assert.deepEqual(new Set(await Promise.all(calls.flat())), new Set([2 ** 20]));
    exposed.close();
    assert.equal(await toRight.ended, undefined);
    await assert.rejects(toLeft.call.size(bytes), DISCONNECTED);
  });

  it('checks its arguments before it takes anything', () => {
    const [ends, { tx, rx }] = facingEnds();
    assert.throws(() => new Remote(), TypeError);
    assert.throws(() => wrap(), TypeError);
    assert.throws(() => wrap({ tx: rx, rx: tx }), TypeError);
    assert.throws(() => wrap({ tx, rx: tx }), TypeError);
    assert.throws(() => expose(null, ends), TypeError);
    assert.throws(() => expose(Promise.resolve({}), ends), TypeError);
    assert.throws(() => expose({}, ends, { maxCalls: 0 }), RangeError);
    tx.close();
    assert.throws(() => wrap({ tx, rx }), { code: 'ERR_IPC_CLOSED' });
    assert.deepEqual([ends.rx.closed, rx.closed], [false, false]);
    const remote = wrap(ends);
    assert.throws(() => remote.with({ timeout: -1 }), RangeError);
    assert.throws(() => remote.with({ signal: {} }), TypeError);
    remote.close();
    rx.close();
  });

  it("gives each call a context of its own, which starts as expose's and lasts to its end", async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const look = () => void seen.push(storage.getStore());
    function* items(signal) {
      signal.addEventListener('abort', look);
      try {
        yield look();
      } finally {
        look();
      }
    }
    const api = { enter: () => storage.enterWith('an earlier call'), look, items };
    const [ours, theirs] = facingEnds();
    const exposed = storage.run('service', () => expose(api, theirs));
    const remote = wrap(ours);
    await remote.call.enter();
    await remote.call.look();
    await (await remote.call.items(new AbortController().signal)).next();
    storage.run('whoever closes', () => exposed.close());
    await remote.ended;
    storage.disable();
    assert.deepEqual(seen, Array(4).fill('service'));
  });

  it('leaves out only what cannot be sent of an error, in any realm and any collection', () => {
    const [end, endRx] = channel();
    const fail = () => {
      const cause = vm.runInNewContext(`Object.assign(new TypeError('t'), { code: 'Z', f() {} })`);
      const map = new Map(Object.entries({ end, body: Buffer.of(1), retry() {} }));
      const fields = { map, set: new Set([1, never]), dom: new DOMException('d', 'AbortError') };
      throw Object.assign(new Error('outer', { cause }), fields, { config: { retry() {} } });
    };
    return withApi({ fail }, async ({ call }) => {
      const { cause, map, set, dom, config } = await call.fail().catch((error) => error);
      assert.deepEqual([cause.constructor, { ...cause }], [TypeError, { code: 'Z' }]);
      assert.deepEqual([[...map.keys()], map.get('body')], [['end', 'body'], Buffer.of(1)]);
      assert.deepEqual([set, config], [new Set([1]), {}]);
      assert.deepEqual([dom.constructor, dom.name], [DOMException, 'AbortError']);
      map.get('end').send('moved');
      assert.equal(endRx.recvSync(), 'moved');
      [map.get('end'), endRx].forEach((item) => item.close());
    });
  });

  it("refuses another copy's ends by name, and leaves them out of errors", async () => {
    const main = async () => {
      const { expose, wrap } = require('ipc-channel/rpc');
      const [[tx, theirRx], [theirTx, rx]] = [0, 1].map(() => require('ipc-channel').channel());
      for (const file of Object.keys(require.cache)) delete require.cache[file];
      const [otherTx, otherRx] = require('ipc-channel').channel();
      const fail = () => Promise.reject(Object.assign(new Error('e'), { otherTx, code: 'kept' }));
      expose({ give: () => otherRx, fail }, { tx: theirTx, rx: theirRx }).unref();
      const { call } = wrap({ tx, rx });
      console.log(await call.fail().catch((error) => Object.keys(error).join()));
      console.log(await call.give().catch((error) => error.message));
      try {
        wrap({ tx: otherTx, rx: otherRx });
      } catch (error) {
        console.log(error.message);
      }
    };
    const output = await startNode(['-e', `(${main})()`]).finished();
    assert.match(output, /^code\n.*IpcReceiver from another copy.*\n.*IpcSender from another copy/);
  });
});

suite('RPC callbacks and signals', () => {
  it("runs callbacks in their caller's context, and methods in that of expose", () => {
    const storage = new AsyncLocalStorage();
    const run = async (first, { second }) => [storage.getStore(), await first(1), await second(2)];
    const callAs = (call, name) => {
      const options = Object.freeze({
        base: 10,
        async second(n) {
          return `${storage.getStore()} ${this.base + n}`;
        },
      });
      return storage.run(name, () => call.run((n) => `${storage.getStore()} ${n}`, options));
    };
    const test = async ({ call }) =>
      assert.deepEqual(await Promise.all([callAs(call, 'a'), callAs(call, 'b')]), [
        ['server', 'a 1', 'a 12'],
        ['server', 'b 1', 'b 12'],
      ]);
    return storage.run('server', () => withApi({ run }, test)).finally(() => storage.disable());
  });

  it("gives the callee a callback's error, which it need not await", () => {
    const api = { wait: (f) => f().catch((error) => error.message), forget: (f) => void f() };
    return withApi(api, async ({ call }) => {
      let count = 0;
      const fail = () => assert.fail(`failure ${++count}`);
      await call.forget(fail);
      assert.equal(await call.wait(fail), 'failure 2');
    });
  });

  it('lets a callback take callbacks', () =>
    withApi({ lendBack: (f) => f((n) => n * 2) }, async ({ call }) => {
      assert.equal(await call.lendBack((double) => double(21)), 42);
    }));

  it('releases a callback and a signal with their call', () => {
    let kept;
    return withApi({ keep: (...args) => void (kept = args) }, async ({ call }) => {
      const controller = new AbortController();
      await call.keep(assert.fail, controller.signal);
      assert.equal(getEventListeners(controller.signal, 'abort').length, 0);
      await assert.rejects(kept[0](), { code: 'ERR_IPC_CLOSED' });
      assert.equal(kept[1].aborted, false);
    });
  });

  it('passes one signal to many calls, with its reason, through one listener', () => {
    const wait = async ({ signal }) => (
      signal.aborted || (await once(signal, 'abort')),
      signal.reason
    );
    return withApi({ wait }, async ({ call }) => {
      const controller = new AbortController();
      const { signal } = controller;
      const calls = Array.from({ length: 50 }, () => call.wait({ signal }));
      assert.equal(getEventListeners(signal, 'abort').length, 1);
      controller.abort({ why: 'enough', unsendable() {} });
      for (const reason of await Promise.all([...calls, call.wait({ signal })])) {
        assert.deepEqual(reason, { why: 'enough' });
      }
      for (const reason of [undefined, Symbol(), never()]) {
        assert.equal((await call.wait({ signal: AbortSignal.abort(reason) })).name, 'AbortError');
      }
    });
  });

  it('gives a call up at its timeout or signal, and tells the callee', () => {
    const outcomes = [];
    function hang(signal, callback) {
      outcomes.push(callback().catch((error) => [signal.aborted, error.code ?? error]));
      return never();
    }
    return withApi({ hang, ping() {} }, async (remote) => {
      const { signal: unused } = new AbortController();
      const timed = remote.with({ timeout: 20 }).call.hang(unused, never);
      await assert.rejects(timed, { code: 'ERR_IPC_TIMEOUT' });
      const controller = new AbortController();
      const { call } = remote.with({ signal: controller.signal });
      const isStop = (reason) => reason === 'stop';
      await assert.rejects(
        call.hang(unused, () => (controller.abort('stop'), never())),
        isStop,
      );
      await assert.rejects(call.hang(), isStop);
      await remote.call.ping();
      assert.deepEqual(await Promise.all(outcomes), [
        [true, 'ERR_IPC_TIMEOUT'],
        [true, 'stop'],
      ]);
    });
  });

  it("fails pending calls at close(), and aborts the callee's signals", () => {
    const { open, opened } = gate();
    return withApi({ hang: (signal) => (open(signal), never()) }, async (remote, exposed) => {
      const pending = remote.call.hang(new AbortController().signal);
      const signal = await opened;
      remote[Symbol.dispose]();
      await assert.rejects(pending, { code: 'ERR_IPC_CLOSED' });
      await assert.rejects(remote.call.hang(), { code: 'ERR_IPC_CLOSED' });
      assert.deepEqual([remote.closed, await remote.ended], [true, undefined]);
      assert.equal((await exposed.ended).code, DISCONNECTED.code);
      assert.deepEqual([exposed.closed, signal.reason.code], [true, DISCONNECTED.code]);
    });
  });

  it('runs the calls that were made before close()', () => {
    let count = 0;
    return withApi({ note: () => ++count }, async (remote, exposed) => {
      const calls = Promise.allSettled(Array.from({ length: 2000 }, () => remote.call.note()));
      remote.close();
      await Promise.all([calls, exposed.ended]);
      assert.equal(count, 2000);
    });
  });

  it('runs them all, however long after their caller has gone', () => {
    let count = 0;
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
    return withApi({ note: () => ++count === 2 && stall() }, async (remote, exposed) => {
      const calls = Promise.allSettled(Array.from({ length: 15_000 }, () => remote.call.note()));
      remote.close();
      await Promise.all([calls, exposed.ended]);
      assert.equal(count, 15_000);
    });
  });

  it('closes the ends that are given to a callback or a stream that is over', () => {
    let kept;
    const api = { keep: (callback) => void (kept = callback), items: () => [].values() };
    return withApi(api, async ({ call }) => {
      const [[first, firstRx], [second, secondRx]] = [channel(), channel()];
      await call.keep(never);
      await assert.rejects(kept(first, never));
      const stream = await call.items();
      await stream.next();
      await stream.next(second);
      assert.deepEqual([first.closed, second.closed], [true, true]);
      [firstRx, secondRx].forEach((end) => end.close());
    });
  });
});
