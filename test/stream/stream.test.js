const assert = require('node:assert/strict');
const { createHash, randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { Readable, Writable } = require('node:stream');
const { buffer, text } = require('node:stream/consumers');
const { finished, pipeline } = require('node:stream/promises');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { bytesChannel, channel } = require('ipc-channel');
const { createReadStream, createWriteStream } = require('ipc-channel/stream');
const { collectUntil } = require('../support/leaks');
const { assertSameBytes, code, isPending, MiB, range } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { itAcrossProcesses, itOnLinux, suite } = require('../support/suite');

const CUT_SHORT = code('DISCONNECTED', /cut short/);
const NO_READER = code('DISCONNECTED', /reader was destroyed/);

function pair(options) {
  const [tx, rx] = bytesChannel(options);
  return [createWriteStream(tx), createReadStream(rx)];
}

/** Each way to consume a stream. It calls `take` with every chunk, and settles as the stream does. */
const consumers = {
  async 'for await'(readable, take) {
    for await (const chunk of readable) take(chunk);
  },
  "'data'": (readable, take) => finished(readable.on('data', take)),
  'read(size)': (readable, take) =>
    finished(
      readable.on('readable', () => {
        for (let chunk; (chunk = readable.read(70_001)) !== null;) take(chunk);
      }),
    ),
  'a slow pipeline': (readable, take) =>
    pipeline(
      readable,
      new Writable({
        highWaterMark: 1,
        write: (chunk, _, done) => setImmediate(() => done(void take(chunk))),
      }),
    ),
  async 'a web stream'(readable, take) {
    for await (const chunk of Readable.toWeb(readable)) await nextTurn(take(chunk));
  },
};

suite('streams', () => {
  const chunks = [3, 0, 2 * MiB, 1, 70_000, 20].map((size) => randomBytes(size));

  for (const [name, consume] of Object.entries(consumers)) {
    it(`give ${name} text whose characters are split between writes`, async () => {
      const bytes = Buffer.from('a€😀 ü!');
      for (const encoding of ['utf8', 'base64', 'utf16le']) {
        const [writable, readable] = pair();
        let taken = '';
        const reading = consume(readable.setEncoding(encoding), (chunk) => (taken += chunk));
        for (const byte of bytes) await nextTurn(writable.write(Buffer.of(byte)));
        writable.end();
        await reading;
        assert.equal(taken, bytes.toString(encoding));
      }
    });

    it(`give ${name} all that was written, and then a clean end`, async () => {
      const [writable, readable] = pair();
      const taken = [];
      await Promise.all([
        pipeline(Readable.from(chunks), writable),
        consume(readable, (chunk) => taken.push(chunk)),
      ]);
      assertSameBytes(Buffer.concat(taken), Buffer.concat(chunks));
    });

    it(`give ${name} all that a destroyed writer wrote, and then an error`, async () => {
      const [writable, readable] = pair();
      for (const chunk of chunks) writable.write(chunk);
      writable.destroy();
      const taken = [];
      await assert.rejects(
        consume(readable, (chunk) => taken.push(chunk)),
        CUT_SHORT,
      );
      assertSameBytes(Buffer.concat(taken), Buffer.concat(chunks));
    });
  }

  it('report a cut to a parser that puts an incomplete record back', async () => {
    const [writable, readable] = pair();
    writable.write('abc');
    writable.destroy();
    const seen = new Set();
    readable.on('readable', () => {
      const chunk = readable.read(10);
      if (chunk === null) return;
      seen.add(String(chunk));
      readable.unshift(chunk);
    });
    await assert.rejects(finished(readable), CUT_SHORT);
    assert.deepEqual([...seen], ['abc']);
  });

  it('send under backpressure what was corked, what follows it, and the chunk of end()', async () => {
    const [tx, rx] = bytesChannel({ highWaterMark: 1 });
    const writable = createWriteStream(tx);
    writable.write('a'.repeat(20_000));
    writable.cork();
    writable.write('b');
    writable.write('63', 'hex');
    writable.uncork();
    writable.write('d');
    writable.cork();
    writable.end('65', 'hex');
    writable.destroy();
    assert.equal(await text(rx), `${'a'.repeat(20_000)}bcde`);
    rx.close();
  });

  it('keep the order and encoding of queued and corked writes', async () => {
    const [writable, readable] = pair({ highWaterMark: 0 });
    const filler = '.'.repeat(100_000);
    assert.equal(writable.write(filler), false);
    writable.write('é');
    writable.write('62', 'hex');
    writable.setDefaultEncoding('base64').write('Yw==');
    writable.write(new Uint8Array([0, 100, 0]).subarray(1, 2));
    writable.cork();
    writable.write('e', 'utf8');
    writable.uncork();
    writable.write('f', 'utf8');
    writable.end('g', 'utf8');
    assert.equal(await text(readable), `${filler}ébcdefg`);
  });

  it('hold the writer back until the reader reads', async () => {
    const [writable, readable] = pair({ highWaterMark: 100_000 });
    let written = 0;
    const source = function* () {
      for (; written < 10 * MiB; written += 1024) yield Buffer.alloc(1024);
    };
    const writing = pipeline(source, writable);
    for (let turn = 0; turn < 200; turn++) await nextTurn();
    assert.ok(await isPending(writing));
    assert.ok(written >= 100_000 && written < 250_000, `${written} bytes were taken`);
    assert.equal((await buffer(readable)).length, 10 * MiB);
    await writing;
  });

  for (const limits of [{ maxBacklog: 1 }, { maxBacklog: 999, highWaterMark: 5000 }]) {
    it(`carry chunks larger than the limits ${JSON.stringify(limits)}`, async () => {
      const [writable, readable] = pair(limits);
      const parts = range(3).map(() => randomBytes(limits.maxBacklog * 20));
      for (const part of parts) writable.write(part);
      writable.end();
      assertSameBytes(await buffer(readable), Buffer.concat(parts));
    });
  }

  it('fail if nothing can ever be sent', async () => {
    const [writable, readable] = pair({ maxBacklog: 0 });
    await assert.rejects(finished(writable.end('a')), code('LIMIT', /maxBacklog/));
    await assert.rejects(text(readable), CUT_SHORT);
  });

  const writers = {
    idle() {},
    'held back': (writable) => writable.write(Buffer.alloc(4 * MiB)),
    ending: (writable) => process.nextTick(() => writable.end()),
  };
  for (const [state, enter] of Object.entries(writers)) {
    it(`fail a writer that is ${state} when the reader is destroyed`, async () => {
      const [writable, readable] = pair();
      enter(writable);
      readable.destroy();
      await assert.rejects(finished(writable), NO_READER);
    });
  }

  it('fail the reader of a writer that was dropped', async () => {
    const readable = pair()[1].resume();
    const ending = assert.rejects(finished(readable), CUT_SHORT);
    await collectUntil(() => readable.destroyed);
    await ending;
  });

  it('are destroyed by their signals', async () => {
    const [tx, rx] = bytesChannel();
    const signal = AbortSignal.abort();
    const streams = [createWriteStream(tx, { signal }), createReadStream(rx, { signal })];
    await Promise.all(
      streams.map((each) => assert.rejects(finished(each), { name: 'AbortError' })),
    );
  });

  it('work as web streams', async () => {
    const [writable, readable] = pair();
    const [, arrived] = await Promise.all([
      Readable.toWeb(Readable.from(chunks)).pipeTo(Writable.toWeb(writable)),
      buffer(Readable.toWeb(readable)),
    ]);
    assertSameBytes(arrived, Buffer.concat(chunks));

    const [aborted, cutShort] = pair();
    await Writable.toWeb(aborted).abort();
    await assert.rejects(text(cutShort), CUT_SHORT);
    const [refused, cancelled] = pair();
    const failure = assert.rejects(finished(refused), NO_READER);
    await Readable.toWeb(cancelled).cancel();
    await failure;
  });

  it('take their ends over, and refuse any other', () => {
    const [tx, rx] = bytesChannel();
    const [valueTx, valueRx] = channel();
    for (const wrong of [rx, valueTx, null])
      assert.throws(() => createWriteStream(wrong), TypeError);
    for (const wrong of [tx, valueRx, null])
      assert.throws(() => createReadStream(wrong), TypeError);
    assert.throws(() => createWriteStream(tx, { signal: 1 }), TypeError);
    const streams = [createWriteStream(tx), createReadStream(rx)];
    assert.throws(() => tx.send(Buffer.of(1)), code('CLOSED', /stream/));
    assert.throws(() => createReadStream(rx), code('CLOSED', /stream/));
    for (const stream of streams) stream.destroy();
  });

  itAcrossProcesses('go through another process and back', async () => {
    const [[outTx, outRx], [backTx, backRx]] = [bytesChannel(), bytesChannel()];
    const peer = await startPeer(
      (_, rx, tx) => {
        const { createReadStream, createWriteStream } = require('ipc-channel/stream');
        createReadStream(rx).pipe(createWriteStream(tx));
      },
      outRx,
      backTx,
    );
    const [sent, arrived] = [createHash('sha1'), createHash('sha1')];
    const source = function* () {
      for (let n = 0; n < 400; n++) {
        const chunk = Buffer.alloc((n * 7919) % 200_000, `${n},`);
        sent.update(chunk);
        yield chunk;
      }
    };
    await Promise.all([
      pipeline(source, createWriteStream(outTx)),
      pipeline(createReadStream(backRx), arrived),
    ]);
    assert.deepEqual(arrived.read(), sent.digest());
    await peer.finished();
  });

  itAcrossProcesses('give all that a killed writer wrote, and then an error', async () => {
    const [tx, rx] = bytesChannel();
    const peer = await startPeer(({ die }, tx) => {
      const writable = require('ipc-channel/stream').createWriteStream(tx);
      for (let n = 0; n < 5; n++) writable.write(Buffer.alloc(2 ** 20, n));
      die();
    }, tx);
    const taken = [];
    const reading = finished(createReadStream(rx).on('data', (chunk) => taken.push(chunk)));
    await Promise.all([assert.rejects(reading, CUT_SHORT), peer.died()]);
    assertSameBytes(Buffer.concat(taken), Buffer.concat(range(5).map((n) => Buffer.alloc(MiB, n))));
  });

  itAcrossProcesses('let timers run in a flood, and fail when the reader is killed', async () => {
    const [tx, rx] = bytesChannel();
    const peer = await startPeer(({ die }, rx) => {
      const readable = require('ipc-channel/stream').createReadStream(rx).resume();
      readable.once('data', () => setTimeout(die, 50));
    }, rx);
    const writable = createWriteStream(tx);
    const failure = once(writable, 'error');
    const flood = function* () {
      for (;;) yield 'flood';
    };
    await Promise.all([assert.rejects(pipeline(flood, writable)), peer.died()]);
    assert.throws(() => assert.fail(writable.errored), NO_READER);
    await failure;
  });

  itAcrossProcesses('keep no process alive while they are idle', async () => {
    const script = `const { createReadStream, createWriteStream } = require('ipc-channel/stream');
      const [tx, rx] = require('ipc-channel').bytesChannel();
      globalThis.streams = [createReadStream(rx), createWriteStream(tx)];
      streams[1].write('unread', () => console.log('written'));`;
    assert.equal(await startNode(['-e', script]).finished(), 'written\n');
  });

  itOnLinux('wait out a shortage of descriptors in the reader', async () => {
    const script = `const { createReadStream, createWriteStream } = require('ipc-channel/stream');
      const [tx, rx] = require('ipc-channel').bytesChannel();
      const { withFreeDescriptors } = require(process.argv[1]);
      const readable = createReadStream(rx);
      let length = 0;
      createWriteStream(tx).end(Buffer.alloc(100000)).on('close', async () => {
        await withFreeDescriptors(0, async () => {
          readable.on('data', (chunk) => (length += chunk.length));
          await new Promise(setImmediate);
        });
        console.log(length);
        readable.on('end', () => console.log(length));
      });`;
    const limits = require.resolve('../faults/support/limits');
    const child = startNode(['-e', script, limits], { wrapper: ['prlimit', '--nofile=128'] });
    assert.equal(await child.finished(), '0\n100000\n');
  });
});
