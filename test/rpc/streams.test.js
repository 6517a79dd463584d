const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Readable } = require('node:stream');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { collectUntil } = require('../support/leaks');
const { suite } = require('../support/suite');
const { gate, never, withApi } = require('./support');

async function listOf(stream) {
  const values = [];
  for await (const value of await stream) values.push(value);
  return values;
}

/** An API whose generator gives `values` and then hangs, and a log of what it did. */
function watched(...values) {
  const log = [];
  async function* items() {
    try {
      for (const value of values) yield (log.push('yield'), value);
      await never();
    } finally {
      await nextTurn();
      log.push('finally');
    }
  }
  return { log, api: { items, ping() {} } };
}

suite('RPC streams', () => {
  it('streams generators, iterators and async iterables', () => {
    const api = {
      *plain() {
        yield* [1, 2];
      },
      iterator: () => new Set([1, 2]).values(),
      readable: async () => Readable.from([1, 2]),
      web: () => Readable.toWeb(Readable.from([1, 2])),
    };
    return withApi(api, async ({ call }) => {
      for (const name of Object.keys(api)) assert.deepEqual(await listOf(call[name]()), [1, 2]);
    });
  });

  it('passes values, errors and the result through next, throw and return', () => {
    async function* talk() {
      try {
        yield `got ${yield 'ready'}`;
      } catch (error) {
        yield `caught ${error.message}`;
      }
      return 'bye';
    }
    return withApi({ talk }, async ({ call }) => {
      const stream = await call.talk();
      const steps = [
        stream.next(),
        stream.next(1),
        stream.throw(new Error('it')),
        stream.next(),
        stream.next(),
      ];
      const values = (await Promise.all(steps)).map(({ value }) => value);
      assert.deepEqual(values, ['ready', 'got 1', 'caught it', 'bye', undefined]);
      assert.deepEqual(await stream.next(), { value: undefined, done: true });
      assert.deepEqual(await (await call.talk()).return(5), { value: 5, done: true });
    });
  });

  it('produces only what is asked for, and has run its finally when the loop is left', () => {
    const { log, api } = watched(1, 2);
    return withApi(api, async ({ call }) => {
      for await (const value of await call.items()) {
        await call.ping();
        assert.equal(log.length, value);
        if (value === 2) break;
      }
      assert.deepEqual(log, ['yield', 'yield', 'finally']);
    });
  });

  it('keeps callbacks and signals until the stream is over', () => {
    let kept;
    async function* items(callback, signal) {
      kept = callback;
      yield callback();
      if (!signal.aborted) await once(signal, 'abort');
      throw new Error(signal.reason);
    }
    return withApi({ items }, async ({ call }) => {
      const controller = new AbortController();
      const stream = await call.items(() => 'called', controller.signal);
      assert.equal((await stream.next()).value, 'called');
      controller.abort('stopped');
      await assert.rejects(stream.next(), { message: 'stopped' });
      await assert.rejects(kept(), { code: 'ERR_IPC_CLOSED' });
    });
  });

  it('keeps the error of a Node stream for its first step', () => {
    const stream = new Readable();
    return withApi({ open: () => stream }, async ({ call }) => {
      const items = await call.open();
      await new Promise((resolve) => stream.destroy(new Error('early')).on('close', resolve));
      await assert.rejects(items.next(), { message: 'early' });
    });
  });

  it('destroys a Node stream that is left unread, given up, or left while it waits', () => {
    const streams = [];
    const open = () => streams[streams.push(new Readable({ read() {} })) - 1];
    const late = gate();
    return withApi({ open, openLate: () => late.opened.then(open), ping() {} }, async (remote) => {
      await (await remote.call.open()).return();
      await assert.rejects(remote.with({ timeout: 0 }).call.openLate());
      await remote.call.ping();
      late.open();
      const controller = new AbortController();
      const step = (await remote.with({ signal: controller.signal }).call.open()).next();
      await remote.call.ping();
      controller.abort();
      await assert.rejects(step);
      await remote.call.ping();
      assert.deepEqual(
        streams.map(({ destroyed }) => destroyed),
        [true, true, true],
      );
    });
  });

  it('ends a generator whose value cannot be sent', () => {
    const { log, api } = watched(Symbol());
    return withApi(api, async ({ call }) => {
      await assert.rejects(listOf(call.items()), { code: 'ERR_IPC_ENCODE' });
      await collectUntil(() => log.length === 2);
      assert.deepEqual(log, ['yield', 'finally']);
    });
  });

  it('ends the generator of a stream that was dropped', () => {
    const { log, api } = watched(1);
    return withApi(api, async ({ call }) => {
      await call.items().then((stream) => stream.next());
      await collectUntil(() => log.length === 2);
      assert.deepEqual(log, ['yield', 'finally']);
    });
  });

  it('never looks complete after an abort, a timeout or the end of the connection', () => {
    const { api } = watched();
    return withApi(api, async (remote, exposed) => {
      const controller = new AbortController();
      const aborted = await remote.with({ signal: controller.signal }).call.items();
      controller.abort();
      await assert.rejects(aborted.next(), { name: 'AbortError' });

      const timed = await remote.with({ timeout: 200 }).call.items();
      await assert.rejects(timed.next(), { code: 'ERR_IPC_TIMEOUT' });
      await assert.rejects(timed.next(), { code: 'ERR_IPC_TIMEOUT' });

      const [idle, busy] = [await remote.call.items(), await remote.call.items()];
      const step = busy.next();
      exposed.close();
      await assert.rejects(step, { code: 'ERR_IPC_DISCONNECTED' });
      await assert.rejects(idle.next(), { code: 'ERR_IPC_DISCONNECTED' });
    });
  });

  it('runs the finally when the caller is gone', () => {
    const { open, opened } = gate();
    function* items() {
      try {
        yield 1;
      } finally {
        open('finally');
      }
    }
    return withApi({ items }, async (remote) => {
      await (await remote.call.items()).next();
      remote.close();
      assert.equal(await opened, 'finally');
    });
  });

  it('makes no value for a caller that is known to be gone', () => {
    const { log, api } = watched(1, 2, 3);
    return withApi(api, async (remote, exposed) => {
      const stream = await remote.call.items();
      const calls = Promise.allSettled([remote.call.ping(), stream.next(), stream.next()]);
      remote.close();
      await Promise.all([calls, exposed.ended, nextTurn()]);
      assert.deepEqual(log, []);
    });
  });

  it('reads a web stream, and cancels one that is quiet when the caller goes', () => {
    const [pulled, cancelled] = [gate(), gate()];
    const source = { pull: pulled.open, cancel: () => cancelled.open('cancelled') };
    const whole = Readable.toWeb(Readable.from([1, 2]));
    const api = {
      whole: () => whole,
      quiet: () => new ReadableStream(source, { highWaterMark: 0 }),
    };
    return withApi(api, async (remote) => {
      assert.deepEqual(await listOf(remote.call.whole()), [1, 2]);
      assert.equal(whole.locked, false);
      const step = (await remote.call.quiet()).next();
      await pulled.opened;
      remote.close();
      await assert.rejects(step, { code: 'ERR_IPC_CLOSED' });
      assert.equal(await cancelled.opened, 'cancelled');
    });
  });
});
