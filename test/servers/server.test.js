const assert = require('node:assert/strict');
const { randomUUID } = require('node:crypto');
const { inspect } = require('node:util');
const { channel, IpcOneShotServer, IpcSender, IpcServer } = require('ipc-channel');
const { code, drain, isPending, range } = require('../support/messages');
const { startNode, startPeer, startPeerWith } = require('../support/peer');
const { isLinuxBackend, itAcrossProcesses, itIf, itOnLinux, suite } = require('../support/suite');

async function echo(server) {
  const clients = [];
  for await (const { tx, rx } of server) {
    clients.push(
      (async () => {
        for await (const value of rx) tx.send(value);
        tx.close();
        rx.close();
      })(),
    );
  }
  await Promise.all(clients);
}

suite('IpcServer', () => {
  itAcrossProcesses('talks both ways, and each side learns who the other is', async () => {
    const server = new IpcServer();
    const peer = await startPeer(async ({ ipc }, name) => {
      const { tx, rx, peer } = ipc.IpcServer.connect(name);
      tx.send([await rx.recv(), peer]);
    }, server.name);
    const connection = await server.accept();
    const ids = process.getuid ? { uid: process.getuid(), gid: process.getgid() } : {};
    assert.deepEqual(connection.peer, { pid: peer.child.pid, ...ids });
    connection.tx.send('the server speaks first');
    assert.deepEqual(await drain(connection.rx), [
      ['the server speaks first', { pid: process.pid, ...ids }],
    ]);
    await peer.finished();
  });

  itAcrossProcesses('serves 1,000 clients that are all connected before it accepts', async () => {
    const server = new IpcServer();
    const peer = await startPeer(async ({ ipc, tx }, name) => {
      const clients = Array.from({ length: 1000 }, () => ipc.IpcServer.connect(name));
      clients.forEach((client, n) => client.tx.send(n));
      tx.send('connected');
      tx.send(await Promise.all(clients.map(({ rx }) => rx.recv())));
    }, server.name);
    await peer.rx.recv();
    const serving = echo(server);
    assert.deepEqual(await peer.rx.recv(), range(1000));
    server.close();
    await Promise.all([serving, peer.finished()]);
  });

  it('is not delayed by a client that sends nothing', async () => {
    const server = new IpcServer();
    const serving = echo(server);
    const [silent, talking] = range(2).map(() => IpcServer.connect(server.name));
    talking.tx.send('hello');
    assert.equal(await talking.rx.recv(), 'hello');
    for (const end of [server, silent.tx, talking.tx]) end.close();
    await serving;
  });

  for (const stem of ['plain.name', 'ünï/cødé \\ \0', 'long'.repeat(100)]) {
    it(`holds the name ${JSON.stringify(stem.slice(0, 12))} until it is closed`, async () => {
      const name = stem + randomUUID();
      const first = new IpcServer({ name });
      assert.throws(() => new IpcServer({ name }), code('CONNECT', /in use/));
      first.close();
      assert.throws(() => IpcServer.connect(name), code('CONNECT'));
      const second = new IpcServer({ name });
      IpcServer.connect(second.name).tx.send(1);
      assert.equal((await second.accept()).rx.recvSync(), 1);
    });
  }

  itAcrossProcesses('takes the name of a killed server', async () => {
    const name = randomUUID();
    const peer = await startPeer(
      ({ ipc, tx }, name) => tx.send(void new ipc.IpcServer({ name }).accept()),
      name,
    );
    await peer.rx.recv();
    assert.throws(() => new IpcServer({ name }), code('CONNECT'));
    await peer.kill();
    assert.equal(new IpcServer({ name }).name, name);
  });

  it('disconnects waiting clients when it closes, and keeps accepted ones', async () => {
    const server = new IpcServer();
    await assert.rejects(server.accept({ timeout: 1 }), code('TIMEOUT'));
    await assert.rejects(server.accept({ signal: AbortSignal.abort() }), { name: 'AbortError' });
    const pending = server.accept();
    assert.ok(await isPending(pending));
    const accepted = IpcServer.connect(server.name);
    const connection = await pending;
    const waiting = IpcServer.connect(server.name);
    server[Symbol.dispose]();
    await assert.rejects(server.accept(), code('CLOSED'));
    await assert.rejects(waiting.rx.recv(), code('DISCONNECTED'));
    accepted.tx.send('on');
    assert.equal(await connection.rx.recv(), 'on');
  });

  it('applies a codec to both directions', async () => {
    const codec = { name: 'text', encode: (value) => Buffer.from(String(value)), decode: String };
    const server = new IpcServer({ codec });
    const client = IpcServer.connect(server.name, { codec });
    const connection = await server.accept();
    client.tx.send(1);
    connection.tx.send(2);
    assert.deepEqual([connection.rx.recvSync(), client.rx.recvSync()], ['1', '2']);
  });

  it('holds no more than its own maxBacklog for a client that never reads', async () => {
    const server = new IpcServer({ maxBacklog: 100_000 });
    const client = IpcServer.connect(server.name, { maxBacklog: Infinity });
    const { tx } = await server.accept();
    const flood = (sender) => range(200).forEach(() => sender.send('x'.repeat(1000)));
    assert.throws(() => flood(tx), code('LIMIT', /100000 unread/));
    assert.ok(tx.bufferedAmount > 90_000 && tx.bufferedAmount <= 100_000);
    flood(client.tx);
  });

  itAcrossProcesses(
    'tells the process of a client that connects from a worker thread',
    async () => {
      const server = new IpcServer();
      const peer = await startPeer((_, name) => {
        const script =
          "require('ipc-channel').IpcServer.connect(require('worker_threads').workerData)";
        new (require('node:worker_threads').Worker)(script, { eval: true, workerData: name });
      }, server.name);
      assert.equal((await server.accept()).peer.pid, peer.child.pid);
      await peer.finished();
    },
  );

  itAcrossProcesses('ends a reply channel whose request died unread with the server', async () => {
    const peer = await startPeer(async ({ ipc, tx }) => {
      const server = new ipc.IpcServer();
      tx.send(server.name);
      await server.accept();
      tx.send('accepted');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });
    const { tx } = IpcServer.connect(await peer.rx.recv());
    await peer.rx.recv();
    // The first go as packets and the rest through a ring.
    const replies = range(12).map(() => channel());
    for (const [reply] of replies) tx.send(reply);
    await peer.kill();
    for (const [, rx] of replies) assert.throws(() => rx.recvSync(), code('DISCONNECTED'));
    tx.close();
  });

  itOnLinux('names another network namespace as a cause of "no such server"', () => {
    const cause = code('CONNECT', /no such server.*network namespace.*`path`/);
    assert.throws(() => IpcServer.connect(randomUUID()), cause);
    assert.throws(() => IpcSender.connect(randomUUID()), cause);
  });

  it('shows its state', () => {
    for (const server of [new IpcServer(), new IpcOneShotServer()]) {
      const show = () => inspect(server, { breakLength: Infinity });
      const start = `${server.constructor.name} { name: '${server.name}', closed:`;
      assert.equal(show(), `${start} false }`);
      server.close();
      assert.equal(show(), `${start} true }`);
    }
  });

  it('lets the program end when it is unreferenced', async () => {
    const script = "new (require('ipc-channel').IpcServer)().unref().accept(); console.log('ends')";
    assert.equal(await startNode(['-e', script]).finished(), 'ends\n');
  });

  itOnLinux('neither spins nor ends when descriptors run out, and loses no client', async () => {
    const wrapper = ['prlimit', '--nofile=128'];
    const peer = await startPeerWith({ wrapper }, async ({ ipc, tx, rx }) => {
      const fs = require('node:fs');
      const server = new ipc.IpcServer();
      const hoard = [];
      tx.send(server.name);
      await rx.recv();
      assert.throws(
        () => {
          for (;;) hoard.push(fs.openSync('/dev/null'));
        },
        { code: 'EMFILE' },
      );
      await assert.rejects(server.accept(), { code: 'ERR_IPC_LIMIT', message: /ulimit -n/ });

      const start = performance.eventLoopUtilization();
      setTimeout(() => {
        assert.ok(performance.eventLoopUtilization(start).utilization < 0.5);
        hoard.forEach((fd) => fs.closeSync(fd));
      }, 500);
      for await (const client of server) {
        const n = await client.rx.recv();
        client.tx.send(n);
        for (const end of n < 199 ? [client.tx, client.rx] : [server]) end.close();
      }
    });
    const name = await peer.rx.recv();
    const clients = range(200).map(() => IpcServer.connect(name));
    clients.forEach(({ tx }, n) => tx.send(n));
    peer.tx.send('connected');
    assert.deepEqual(await Promise.all(clients.map(({ rx }) => rx.recv())), range(200));
    await peer.finished();
  });

  it('refuses wrong arguments', () => {
    assert.throws(() => new IpcServer({ name: 1 }), TypeError);
    assert.throws(() => new IpcServer({ name: '' }), RangeError);
    assert.throws(() => new IpcServer({ trustedUids: 0 }), TypeError);
    assert.throws(() => IpcServer.connect('a', { trustedUids: [-1] }), RangeError);
  });
});

suite('other users', () => {
  const itAsRoot = itIf(
    isLinuxBackend && process.getuid() === 0,
    'only root can become another user',
  );
  const NOBODY = 65534;

  /** Runs `main(ipc, ...args)` as another user, and gives its result or its error's code. */
  async function asNobody(main, ...args) {
    const peer = await startPeer(
      ({ ipc, tx, rx }, uid, source, args) => {
        process.setuid(uid);
        try {
          tx.send(eval(source)(ipc, ...args));
        } catch (error) {
          tx.send(error.code);
        }
        rx.recv().catch(() => {});
      },
      NOBODY,
      String(main),
      args,
    );
    const result = await peer.rx.recv();
    return { result, end: () => (peer.tx.close(), peer.finished()) };
  }

  itAsRoot('are never accepted, even if they trust the server', async () => {
    const server = new IpcServer();
    const stranger = await asNobody(
      (ipc, name) => ipc.IpcServer.connect(name, { trustedUids: [0] }),
      server.name,
    );
    IpcServer.connect(server.name);
    assert.equal((await server.accept()).peer.uid, 0);
    assert.throws(() => stranger.result.rx.recvSync(), code('DISCONNECTED'));
    await stranger.end();
  });

  itAsRoot('have their servers refused by clients', async () => {
    const stranger = await asNobody(
      (ipc) => (globalThis.server = new ipc.IpcServer({ trustedUids: 'any' })).name,
    );
    assert.throws(
      () => IpcServer.connect(stranger.result),
      code('CONNECT', /uid 65534.*trustedUids/),
    );
    assert.equal(IpcServer.connect(stranger.result, { trustedUids: [NOBODY] }).peer.uid, NOBODY);
    await stranger.end();
  });

  itAsRoot('are served when both sides say so', async () => {
    const server = new IpcServer({ trustedUids: [NOBODY] });
    const client = await asNobody(
      (ipc, name) => ipc.IpcServer.connect(name, { trustedUids: [0] }).tx.send('hi'),
      server.name,
    );
    const { rx, peer } = await server.accept();
    assert.deepEqual([await rx.recv(), peer.uid], ['hi', NOBODY]);
    await client.end();
  });

  itAsRoot("cannot use up a one-shot server's place", async () => {
    const server = new IpcOneShotServer();
    const accepted = server.accept();
    const stranger = await asNobody((ipc, name) => ipc.IpcSender.connect(name), server.name);
    assert.equal(stranger.result, 'ERR_IPC_CONNECT');
    await stranger.end();
    IpcSender.connect(server.name).send('mine');
    assert.equal((await accepted)[1], 'mine');
  });
});
