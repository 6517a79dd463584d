const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { IpcOneShotServer, IpcSender, IpcServer, IpcSharedMemory } = require('ipc-channel');
const { assertReleased, holdings } = require('../support/leaks');
const { code, drain, isPending, range } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');

suite('IpcOneShotServer', () => {
  it('has a long random name that is safe in argv', () => {
    const names = range(20).map(() => new IpcOneShotServer().name);
    assert.equal(new Set(names).size, 20);
    for (const name of names) assert.match(name, /^[a-z][0-9a-f]{32}$/);
  });

  it('takes a client that connected, sent and closed before accept', async () => {
    const baseline = holdings();
    const server = new IpcOneShotServer();
    const tx = IpcSender.connect(server.name);
    for (const n of range(100)) tx.send(n);
    tx.close();
    const [rx, first] = server.acceptSync();
    assert.deepEqual([first, ...(await drain(rx))], range(100));
    assert.equal(server.closed, true);
    await assert.rejects(server.accept(), code('CLOSED'));
    rx.close();
    assertReleased(baseline);
  });

  it('takes a client that comes after accept, once it has sent', async () => {
    const server = new IpcOneShotServer();
    const [accepted, second] = [server.accept(), server.accept()];
    assert.ok(await isPending(accepted));
    const tx = IpcSender.connect(server.name);
    assert.ok(await isPending(accepted));
    tx.send('first');
    assert.equal((await accepted)[1], 'first');
    await assert.rejects(second, code('CLOSED'));
  });

  it('can be tried again after a timeout, before and after the client connects', async () => {
    const server = new IpcOneShotServer();
    await assert.rejects(server.accept({ timeout: 1 }), code('TIMEOUT'));
    const tx = IpcSender.connect(server.name);
    assert.throws(() => server.acceptSync({ timeout: 1 }), code('TIMEOUT'));
    await assert.rejects(server.accept({ signal: AbortSignal.abort() }), { name: 'AbortError' });
    tx.send('late');
    assert.equal((await server.accept())[1], 'late');
  });

  it('refuses every other connect, at every stage', async () => {
    const server = new IpcOneShotServer();
    const refused = () =>
      assert.throws(() => IpcSender.connect(server.name), code('CONNECT', RegExp(server.name)));
    const tx = IpcSender.connect(server.name);
    refused();
    await assert.rejects(server.accept({ timeout: 1 }), code('TIMEOUT'));
    refused();
    tx.send(1);
    await server.accept();
    refused();
  });

  it('refuses unknown and closed names, and clients of the other kind of server', () => {
    const [closed, open] = [new IpcOneShotServer(), new IpcOneShotServer()];
    closed.close();
    for (const name of ['unknown', closed.name, 'x'.repeat(5000), 'a\0/b']) {
      assert.throws(() => IpcSender.connect(name), code('CONNECT'));
    }
    assert.throws(() => IpcServer.connect(open.name), code('CONNECT'));
    assert.throws(() => IpcSender.connect(), TypeError);
  });

  itAcrossProcesses('serves exactly one of three racing clients, 100 times', async () => {
    const race = async ({ ipc, tx, rx }, id, gate) => {
      for await (const { name, round } of rx) {
        Atomics.add(new Int32Array(gate.buffer), 0, 1);
        for (
          const until = Date.now() + 5;
          gate.bytes.readInt32LE() < round * 3 && Date.now() < until;
        );
        try {
          ipc.IpcSender.connect(name).send(id);
          tx.send('served');
        } catch (error) {
          tx.send(error.code);
        }
      }
    };
    const gate = IpcSharedMemory.alloc(4);
    const peers = await Promise.all(range(3).map((id) => startPeer(race, id, gate)));
    for (let round = 1; round <= 100; round++) {
      const server = new IpcOneShotServer();
      for (const peer of peers) peer.tx.send({ name: server.name, round });
      const [rx, winner] = server.acceptSync();
      const outcomes = await Promise.all(peers.map((peer) => peer.rx.recv()));
      assert.deepEqual(
        outcomes,
        range(3).map((id) => (id === winner ? 'served' : 'ERR_IPC_CONNECT')),
      );
      rx.close();
    }
    for (const peer of peers) peer.tx.close();
    await Promise.all(peers.map((peer) => peer.finished()));
  });

  it('rejects when the client leaves without sending, or the server is closed', async () => {
    const [left, closed] = [new IpcOneShotServer(), new IpcOneShotServer()];
    IpcSender.connect(left.name).close();
    await assert.rejects(left.accept(), code('DISCONNECTED'));
    const tx = IpcSender.connect(closed.name);
    const pending = closed.accept();
    closed.close();
    await assert.rejects(pending, code('CLOSED'));
    assert.throws(() => tx.send(1), code('DISCONNECTED'));
  });

  describe('with a child', () => {
    const connect = "const tx = require('ipc-channel').IpcSender.connect(process.argv[1]);";
    function start(script) {
      const server = new IpcOneShotServer();
      return { server, ...startNode(['-e', script, server.name]) };
    }

    for (const [when, before] of [
      ['before', ''],
      ['after', connect],
    ]) {
      itAcrossProcesses(`names the code of one that exits ${when} connecting`, async () => {
        const { server, child, ended } = start(`${before} process.exit(3)`);
        await assert.rejects(server.accept({ child }), code('DISCONNECTED', /code 3/));
        await ended;
        await assert.rejects(server.accept({ child }), code('DISCONNECTED', /code 3/));
      });
    }

    itAcrossProcesses('gives the message of one that has sent and exited', async () => {
      const { server, child, ended } = start(`${connect} tx.send('hi'); process.exit(3)`);
      await ended;
      assert.equal((await server.accept({ child }))[1], 'hi');
    });

    itAcrossProcesses('does not wait for one that closed its sender and lives on', async () => {
      const { server, child, kill } = start(`${connect} tx.close(); setInterval(() => {}, 1e6)`);
      await assert.rejects(server.accept({ child }), code('DISCONNECTED'));
      await kill();
      assert.equal(child.listenerCount('exit'), 0);
    });

    it('says so if it could not start', async () => {
      const child = spawn('no-such-program-anywhere', { stdio: 'ignore' });
      await assert.rejects(new IpcOneShotServer().accept({ child }), (error) => {
        assert.deepEqual([error.code, error.cause.code], ['ERR_IPC_DISCONNECTED', 'ENOENT']);
        return true;
      });
    });
  });

  it('rejects a pending accept once acceptSync has the client, though that is closed at once', async () => {
    const server = new IpcOneShotServer();
    const pending = server.accept();
    const tx = IpcSender.connect(server.name);
    await assert.rejects(server.accept({ timeout: 20 }), code('TIMEOUT'));
    tx.send(1);
    server.acceptSync()[0].close();
    await assert.rejects(pending, code('CLOSED'));
  });
});
