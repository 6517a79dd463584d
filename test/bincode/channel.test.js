const assert = require('node:assert/strict');
const { channel, IpcOneShotServer, IpcSharedMemory } = require('ipc-channel');
const b = require('ipc-channel/bincode');
const { wireCodec } = require('../../dist/internals');
const { assertReleased, holdings } = require('../support/leaks');
const { code, drain, KiB, MiB, noiseOf } = require('../support/messages');
const { startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');
const { mutate, randomValue, seeded, times } = require('./support/random');
const { formats } = require('./support/formats');
const { rustTypes } = require('./support/rust-types');
const { unhex } = require('./support/vectors');

const typed = (schema, options) => channel({ codec: b.codec(schema, options) });

/** A channel whose sender passes for `schema`, but sends `[bytes, ...attachments]` as they are. */
function forged(schema, format) {
  const codec = format.codec(schema);
  const [tx, rx] = channel({ codec });
  const write = ([bytes, ...attachments], writer) => {
    for (const attachment of attachments) writer.attach(attachment);
    writer.replace(bytes);
  };
  return [tx.to({ [wireCodec]: { name: codec.name, write } }), rx];
}

suite('bincode on a channel', () => {
  itAcrossProcesses('carries every type to another process and back, in each format', async () => {
    const below = seeded(1);
    const channels = formats.map((format) =>
      times(2, () => channel({ codec: format.codec(rustTypes.Everything) })),
    );
    const peer = await startPeer(
      async ({ rx }, formatsFile, typesFile) => {
        for (const format of require(formatsFile).formats) {
          const codec = format.codec(require(typesFile).rustTypes.Everything);
          const [values, echoes] = rx.recvSync().map((end) => end.to(codec));
          for await (const value of values) echoes.send(value);
          echoes.close();
        }
      },
      require.resolve('./support/formats'),
      require.resolve('./support/rust-types'),
    );
    for (const [[tx, theirRx], [theirTx, rx]] of channels) {
      peer.tx.send([theirRx, theirTx]);
      const values = times(200, () => randomValue(rustTypes.Everything, below));
      values[100].name = 'é'.repeat(100 * KiB);
      for (const value of values) tx.send(value);
      tx.close();
      assert.deepEqual(await drain(rx), values);
    }
    await peer.finished();
  });

  itAcrossProcesses('types the ends and regions in a recursive first message', async () => {
    const define = (b) => {
      const Self = b.lazy(() => Node);
      const Node = b.struct({
        region: b.sharedMemory,
        inbox: b.option(b.receiver(b.string)),
        reply: b.option(b.sender(Self)),
        children: b.vec(Self),
      });
      return Node;
    };
    const server = new IpcOneShotServer({ codec: b.codec(define(b)) });
    const peer = await startPeer(
      ({ ipc }, name, source) => {
        const b = require('ipc-channel/bincode');
        const Node = new Function(`return ${source}`)()(b);
        const [words, inbox] = ipc.channel({ codec: b.codec(b.string, { endian: 'big' }) });
        const [reply, replies] = ipc.channel({ codec: b.codec(Node, { intEncoding: 'varint' }) });
        const region = ipc.IpcSharedMemory.alloc(4, 7);
        words.send('queued');
        ipc.IpcSender.connect(name, { codec: b.codec(Node) }).send({
          region,
          inbox: null,
          reply: null,
          children: [{ region, inbox, reply, children: [] }],
        });
        assert.equal(replies.recvSync().inbox.recvSync(), 'queued');
        assert.equal(region.bytes[0], 8);
      },
      server.name,
      String(define),
    );
    const [, root] = await server.accept({ child: peer.child });
    const [{ region, inbox, reply }] = root.children;
    assert.equal(region, root.region);
    region.bytes[0]++;
    reply.send({ region, inbox, reply: null, children: [] });
    await peer.finished();
  });

  itAcrossProcesses('detects another schema or format in the other process', async () => {
    for (const codec of [b.codec(b.i32), b.codec(b.u32, { endian: 'big' }), undefined]) {
      const server = new IpcOneShotServer({ codec });
      const peer = await startPeer(({ ipc }, name) => {
        const b = require('ipc-channel/bincode');
        ipc.IpcSender.connect(name, { codec: b.codec(b.u32) }).send(1);
      }, server.name);
      await peer.finished();
      await assert.rejects(server.accept(), code('CODEC_MISMATCH'));
      server.close();
    }
  });

  it('carries an end of any format in a message of any other', () => {
    for (const outer of formats) {
      const [tx, rx] = channel({ codec: outer.codec(b.sender(b.i32)) });
      for (const inner of formats) {
        const [reply, replies] = channel({ codec: inner.codec(b.i32) });
        tx.send(reply);
        rx.recvSync().send(-300);
        assert.equal(replies.recvSync(), -300);
      }
    }
  });

  it('refuses an end of another kind or codec, and moves nothing', () => {
    const [tx, rx] = typed(b.tuple(b.sender(b.u8), b.sender(b.u8)));
    const [good, goodRx] = typed(b.lazy(() => b.u8));
    const [carrier, carried] = channel();
    carrier.send(good.clone());
    const cases = [
      [goodRx, code('ENCODE', /IpcSender/)],
      [{}, code('ENCODE', /IpcSender/)],
      [typed(b.i8)[0], code('CODEC_MISMATCH')],
      [channel()[0], code('CODEC_MISMATCH')],
      [carried.recvSync(), code('CODEC_MISMATCH', /opaque/)],
    ];
    for (const [end, expected] of cases) {
      assert.throws(() => tx.send([good, end]), { ...expected, path: 'value[1]' });
    }
    assert.equal(rx.tryRecv(), undefined);
    tx.send([good, good.clone()]);
    assert.ok(good.closed);
    rx.recvSync()[1].send(5);
    assert.equal(goodRx.recvSync(), 5);
  });

  it('carries bytes of any size as plain Uint8Arrays of their own', () => {
    const [tx, rx] = typed(b.tuple(b.bytes, b.bytes, b.u8));
    for (const size of [0, 1, 16 * KiB - 1, 16 * KiB, 3 * MiB]) {
      const bytes = new Uint8Array(noiseOf(size));
      tx.send([bytes, bytes, 1]);
      const received = rx.recvSync();
      assert.deepEqual(received, [bytes, bytes, 1]);
      assert.notEqual(received[0].buffer, received[1].buffer);
      assert.equal(received[0].buffer.byteLength, size);
    }
  });

  it('refuses large bytes that a later getter detaches', () => {
    const [tx, rx] = typed(b.struct({ data: b.bytes, id: b.u8 }));
    const data = new Uint8Array(MiB);
    const detach = () => structuredClone(data, { transfer: [data.buffer] })[0];
    const value = Object.defineProperty({ data }, 'id', { get: detach });
    assert.throws(() => tx.send(value), code('ENCODE', /detached/));
    assert.equal(rx.tryRecv(), undefined);
  });

  it('counts large bytes against the limit on both sides, and goes on', () => {
    const schema = b.vec(b.bytes);
    const limited = b.codec(schema, { limit: 50 * KiB });
    const value = times(3, () => new Uint8Array(20 * KiB));
    const [tx, rx] = channel({ codec: limited });
    const expected = { ...code('LIMIT'), path: 'value[2]' };
    assert.throws(() => tx.send(value), expected);
    const unlimited = tx.to(b.codec(schema));
    unlimited.send(value);
    unlimited.send(value.slice(1));
    assert.throws(() => rx.recvSync(), expected);
    assert.equal(rx.recvSync().length, 2);
  });

  it('starts each message afresh: after a failure, a large one, or a send from a getter', () => {
    const Self = b.lazy(() => Node);
    const Node = b.struct({ text: b.string, children: b.vec(Self) });
    const [tx, rx] = typed(Node, { maxDepth: 1, maxItems: 1 });
    const tree = (text) => ({ text: 'root', children: [{ text, children: [] }] });
    const sending = {
      text: 'root',
      get children() {
        tx.send(tree('inner'));
        return tree('outer').children;
      },
    };
    for (const text of ['a', 'b'.repeat(MiB), 'c', 'd']) {
      assert.throws(() => tx.send(tree(1)), code('ENCODE'));
      tx.send(tree(text));
      tx.send(sending);
      assert.deepEqual(
        times(3, () => rx.recvSync()),
        [text, 'inner', 'outer'].map(tree),
      );
    }
  });

  it('gives an arriving end the limits of the codec that received it', () => {
    const [tx, rx] = typed(b.receiver(b.string), { limit: 20 });
    const [words, inbox] = typed(b.string);
    words.send('a'.repeat(20));
    tx.send(inbox);
    assert.throws(() => rx.recvSync().recvSync(), code('LIMIT'));
  });

  it('works inside a codec of the user’s', () => {
    const inner = b.codec(b.tuple(b.sender(b.u8), b.sharedMemory, b.bytes));
    const [tx, rx] = channel({
      codec: {
        ...inner,
        name: 'reversed',
        encode: (value, context) => inner.encode(value, context).reverse(),
        decode: (bytes, context) => inner.decode(bytes.reverse(), context),
      },
    });
    const [reply, replies] = typed(b.u8);
    const large = new Uint8Array(noiseOf(MiB));
    tx.send([reply, IpcSharedMemory.alloc(1, 9), large]);
    const [sender, region, bytes] = rx.recvSync();
    sender.send(region.bytes[0]);
    assert.equal(replies.recvSync(), 9);
    assert.deepEqual(bytes, large);
  });

  it('refuses a message that lies about its attachments, and closes them', () => {
    const baseline = holdings();
    const [tx, rx] = forged(b.tuple(b.sender(b.u8), b.sender(b.i8), b.bytes), formats[1]);
    const cases = [
      ['00 07000000', 'DECODE', 'value[0]'],
      ['04 00000000', 'DECODE', 'value[0]'],
      ['00 02000000', 'DECODE', 'value[0]'],
      ['01 00000000', 'CODEC_MISMATCH', 'value[0]'],
      ['00 00000000 00 00000000', 'CODEC_MISMATCH', 'value[1]'],
      ['00 00000000 00 01000000 fcffffffff 02000000', 'DECODE', 'value[2]'],
    ];
    for (const [digits, name, path] of cases) {
      const [first, second] = [typed(b.u8), typed(b.i8)];
      tx.send([unhex(digits), first[0], ...second]);
      assert.throws(() => rx.recvSync(), { ...code(name), path });
      assert.throws(() => first[1].recvSync({ timeout: 10_000 }), code('DISCONNECTED'));
      first[1].close();
    }
    tx.close();
    rx.close();
    assertReleased(baseline);
  });

  it('treats mutated messages as decode does', () => {
    const below = seeded(2);
    const schema = rustTypes.Everything;
    const outcome = (read) => {
      try {
        return read();
      } catch ({ code, path }) {
        return { code, path };
      }
    };
    for (const format of formats) {
      const [tx, rx] = forged(schema, format);
      for (let round = 0; round < 300; round++) {
        const bytes = mutate(format.encode(schema, randomValue(schema, below)), below);
        tx.send([bytes]);
        assert.deepEqual(
          outcome(() => rx.recvSync()),
          outcome(() => format.decode(schema, bytes)),
        );
      }
    }
  });
});
