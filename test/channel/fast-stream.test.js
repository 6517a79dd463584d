// A receiver that reads fast gets several messages from each call into the addon. These tests read
// thousands at full speed, and stop at places that fall inside such a batch.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { bytesChannel, channel, IpcReceiverSet, router } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const { code, drain, filled, noiseOf, range } = require('../support/messages');
const { startPeerWith } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

const COUNT = 20_000;
const RUN = 2011;

const readRun = (rx, count = RUN) => range(count).map(() => rx.recvSync());

/** Sends `end` through another channel, which gives a sender a link of its own. */
function moved(end) {
  return filled(channel(), [end]).recvSync();
}

suite('a fast stream', () => {
  const text = (n) => ['', 'a', 'ü', 'Łącka 東京', 'long enough for a text block'][n % 5];
  const rows = range(COUNT).map((n) => ({ n, text: text(n), list: [text(n + 1), text(n + 2)] }));
  const Row = b.struct({ n: b.u32, text: b.string, list: b.vec(b.string) });
  const json = {
    name: 'json',
    encode: (value) => Buffer.from(JSON.stringify(value)),
    decode: (bytes) => JSON.parse(bytes),
  };
  const codecs = { structured: undefined, bincode: b.codec(Row, { limit: 100 }), custom: json };
  for (const [name, codec] of Object.entries(codecs)) {
    it(`arrives whole with the ${name} codec`, async () => {
      assert.deepEqual(await drain(filled(channel({ codec }), rows)), rows);
    });
  }

  it('gives Buffers that later messages leave alone', async () => {
    const sizes = range(COUNT).map((n) => (n % 499 === 0 ? [1500, 40_000][n % 2] : (n * 7) % 150));
    const sent = sizes.map(noiseOf);
    const received = await drain(filled(bytesChannel(), sent));
    assert.equal(received.length, COUNT);
    assert.ok(received.every((bytes, n) => Buffer.isBuffer(bytes) && bytes.equals(sent[n])));
  });

  it('loses and repeats nothing as its receiver moves, is retyped or joins a set', async () => {
    const codec = b.codec(b.u32);
    const handOvers = [
      (rx) => moved(rx).to(codec),
      (rx) => {
        const wrong = rx.to(b.codec(b.i32));
        assert.throws(() => wrong.recvSync(), code('CODEC_MISMATCH'));
        return wrong.to(codec);
      },
      (rx) => {
        const set = new IpcReceiverSet();
        return set.remove(set.add(rx));
      },
    ];
    let rx = filled(channel({ codec }), range(COUNT));
    const received = [];
    for (const handOver of [...handOvers, ...handOvers]) {
      received.push(...readRun(rx));
      rx = handOver(rx);
    }
    assert.deepEqual([...received, ...(await drain(rx))], range(COUNT));
  });

  it("never gives one receiver another's messages, nor those of a closed one", () => {
    const [first, second] = [1, -1].map((sign) =>
      filled(
        channel(),
        range(COUNT).map((n) => sign * (n + 1)),
      ),
    );
    for (let run = 0; run < 4; run++) {
      assert.equal(readRun(first).at(-1), (run + 1) * RUN);
      assert.equal(second.recvSync(), -(run + 1));
    }
    // A new receiver takes over the number by which the addon knew the closed one.
    readRun(first);
    first.close();
    second.close();
    const successors = [channel(), channel()];
    for (const [, rx] of successors) assert.equal(rx.tryRecv(), undefined);
  });

  it('keeps the order across senders, and of messages with handles', async () => {
    const [tx, rx] = channel();
    const senders = [tx, moved(tx.clone()), moved(tx.clone())];
    for (const n of range(COUNT)) {
      senders[Math.floor(n / 23) % 3].send(n % 1009 === 0 ? { n, end: channel()[0] } : n);
    }
    for (const sender of senders) sender.close();
    const received = await drain(rx);
    for (const value of received) value.end?.close();
    assert.deepEqual(
      received.map((value) => value.n ?? value),
      range(COUNT),
    );
  });

  it('counts offsets from the start of the message at fault, and goes on', () => {
    const Pair = b.tuple(b.u8, b.vec(b.u8));
    const [tx, rx] = channel({ codec: b.codec(Pair) });
    const strict = rx.to(b.codec(Pair, { maxItems: 1 }));
    for (const n of range(COUNT)) tx.send([0, n % RUN === RUN - 1 ? [1, 2] : [1]]);
    for (let run = 0; run < 9; run++) {
      readRun(strict, RUN - 1);
      assert.throws(() => strict.recvSync(), { code: 'ERR_IPC_LIMIT', offset: 1 });
    }
  });

  itAcrossProcesses('is read several messages to a call', async () => {
    const STOPS = 9;
    function reader({ rx }, stops, run) {
      const stream = rx.recvSync();
      for (let stop = 0; stop < stops; stop++) {
        for (let n = 0; n < run; n++) stream.recvSync();
        require('node:fs').writeSync(1, '.');
        require('node:fs').readSync(0, Buffer.alloc(1));
      }
    }
    const peer = await startPeerWith({ stdio: 'pipe' }, reader, STOPS, RUN);
    const [tx, rx] = bytesChannel();
    for (let n = 0; n < COUNT; n++) tx.send(Buffer.of(n));
    peer.tx.send(rx);
    // The sender has not heard of what the reader took since its last call into the addon.
    const lags = [];
    for (const stop of range(STOPS)) {
      await once(peer.child.stdout, 'data');
      lags.push(tx.bufferedAmount - (COUNT - (stop + 1) * RUN));
      peer.child.stdin.write('.');
    }
    assert.ok(lags.some((lag) => lag > 0) && lags.every((lag) => lag >= 0 && lag <= 32), `${lags}`);
    await peer.finished();
  });

  const consumers = {
    'for await': async (rx, handle) => {
      for await (const value of rx) handle(value);
    },
    'a route': (rx, handle) => once(router.route(rx, handle), 'close'),
    async 'a set'(rx, handle) {
      const set = new IpcReceiverSet();
      set.add(rx);
      for await (const { value } of set) handle(value);
    },
  };
  for (const [name, consume] of Object.entries(consumers)) {
    it(`lets timers run between costly messages that follow cheap ones, in ${name}`, async () => {
      const burst = [...Array(5000).fill(false), ...Array(6).fill(true)];
      const nap = new Int32Array(new SharedArrayBuffer(4));
      let inARow = 0;
      let most = 0;
      const timer = setInterval(() => (inARow = 0), 1);
      await consume(filled(channel(), [...burst, ...burst, ...burst, false]), (isCostly) => {
        if (!isCostly) return;
        Atomics.wait(nap, 0, 0, 20);
        most = Math.max(most, ++inARow);
      });
      clearInterval(timer);
      assert.equal(most, 1);
    });
  }

  itAcrossProcesses('tells its sender what was read once it sends, pauses or is done', async () => {
    async function reader({ rx, tx }, count, run) {
      const stream = await rx.recv();
      const read = (many) => Array.from({ length: many }, () => stream.recvSync());
      // Says where it is and waits, with no call into the addon.
      const stop = () => {
        require('node:fs').writeSync(1, '.');
        require('node:fs').readSync(0, Buffer.alloc(1));
      };
      read(run);
      tx.send('sent');
      stop();
      read(run);
      await new Promise(setImmediate);
      stop();
      read(count - 2 * run);
      stop();
    }
    const peer = await startPeerWith({ stdio: 'pipe' }, reader, COUNT, RUN);
    const [tx, rx] = bytesChannel();
    for (let n = 0; n < COUNT; n++) tx.send(Buffer.of(n));
    peer.tx.send(rx);
    for (const unread of [COUNT - RUN, COUNT - 2 * RUN, 0]) {
      await once(peer.child.stdout, 'data');
      assert.equal(tx.bufferedAmount, unread);
      peer.child.stdin.write('.');
    }
    await peer.finished();
  });
});
