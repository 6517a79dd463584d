// Uses every kind of wait, for tests that first do something to the host.

const assert = require('node:assert/strict');

module.exports = async function exercise(ipc) {
  const code = (name) => ({ code: `ERR_IPC_${name}` });
  const [tx, rx] = ipc.channel({ highWaterMark: 0 });
  await assert.rejects(rx.recv({ timeout: 5 }), code('TIMEOUT'));
  assert.throws(() => rx.recvSync({ timeout: 5 }), code('TIMEOUT'));
  for (let n = 0; n < 20; n++) {
    const pending = rx.recv();
    tx.send({ n });
    await tx.ready();
    assert.equal((await pending).n, n);
  }

  // Enough that the reader has to yield.
  const COUNT = 30_000;
  for (let n = 0; n < 3 * COUNT; n++) tx.send(n);
  tx.close();
  let next = 0;
  for await (const n of rx) if ((assert.equal(n, next), ++next === COUNT)) break;
  const set = new ipc.IpcReceiverSet();
  const id = set.add(rx);
  for await (const { value } of set) if ((assert.equal(value, next), ++next === 2 * COUNT)) break;
  const route = ipc.router.route(set.remove(id), (n) => assert.equal(n, next++));
  await new Promise((resolve) => route.on('close', resolve));
  assert.equal(next, 3 * COUNT);

  const server = new ipc.IpcServer();
  const accepted = server.accept();
  const client = ipc.IpcServer.connect(server.name);
  client.tx.send(ipc.IpcSharedMemory.from(Buffer.of(7)));
  const connection = await accepted;
  const region = await connection.rx.recv();
  assert.equal(region.read()[0], 7);
  for (const each of [server, region, client.tx, client.rx, connection.tx, connection.rx])
    each.close();
};
