const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const { join } = require('node:path');
const { IpcServer, IpcSharedMemory } = require('ipc-channel');
const { code, range } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { isLinuxBackend, itIf, suite } = require('../support/suite');

const hasPaths = isLinuxBackend && !process.env.MACH_DOUBLE_ADDRESS;
const itWithPaths = itIf(hasPaths, 'only Linux has servers with a path');
const isRoot = hasPaths && process.getuid() === 0;
const UNSHARE = ['unshare', '--net', '--pid', '--fork', '--kill-child'];
const canUnshare = isRoot && spawnSync(UNSHARE[0], [...UNSHARE.slice(1), 'true']).status === 0;

async function assertServes(server, path = server.path) {
  const client = IpcServer.connect({ path });
  client.tx.send('question');
  const { tx, rx, peer } = await server.accept();
  tx.send(`${await rx.recv()} answered`);
  assert.deepEqual([await client.rx.recv(), peer.pid], ['question answered', process.pid]);
}

async function leaveDeadServer(path) {
  const peer = await startPeer(({ ipc, die }, path) => die(new ipc.IpcServer({ path })), path);
  await peer.died();
  assert.ok(fs.lstatSync(path).isSocket());
}

suite('a server with a path', () => {
  let folder;
  let path;
  beforeEach(() => {
    folder = fs.mkdtempSync(join(os.tmpdir(), 'ipc-path-'));
    path = join(folder, 'server.sock');
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  const lengths = { short: ['server.sock'], long: ['é'.repeat(100), 'x'.repeat(250)] };
  for (const [length, parts] of Object.entries(lengths)) {
    itWithPaths(`holds a ${length} path until it closes, and leaves nothing`, async () => {
      const home = join(folder, ...parts.slice(0, -1));
      fs.mkdirSync(home, { recursive: true });
      const path = join(folder, ...parts);
      await leaveDeadServer(path);
      assert.throws(() => IpcServer.connect({ path }), code('CONNECT', /dead server/));
      const server = new IpcServer({ path, name: undefined });
      assert.equal(server.path, path);
      assert.throws(() => new IpcServer({ path }), code('CONNECT', /in use/));
      await assertServes(server);
      assert.deepEqual(fs.readdirSync(home), parts.slice(-1));
      server.close();
      assert.deepEqual(fs.readdirSync(home), []);
      assert.throws(() => IpcServer.connect({ path }), code('CONNECT', /no such file/));
    });
  }

  itWithPaths('is taken over by exactly one of several that start at once', async () => {
    const contend = async ({ ipc, tx, rx }) => {
      const servers = [];
      for await (const { paths, gate } of rx) {
        const arrived = new Int32Array(gate.buffer);
        const outcomes = paths.map((path, n) => {
          Atomics.add(arrived, n, 1);
          for (let spins = 0; spins < 1e6 && Atomics.load(arrived, n) < 3; spins++);
          try {
            return servers.push(new ipc.IpcServer({ path })) && 'won';
          } catch (error) {
            return error.message.split(': ').at(-1);
          }
        });
        tx.send(outcomes);
      }
    };
    const paths = range(40).map((n) => `${path}${n}`);
    await leaveDeadServer(path);
    for (const each of paths) fs.linkSync(path, each);
    const peers = await Promise.all(range(3).map(() => startPeer(contend)));
    const gate = IpcSharedMemory.alloc(4 * paths.length);
    for (const { tx } of peers) tx.send({ paths, gate: gate.clone() });
    const results = await Promise.all(peers.map(({ rx }) => rx.recv()));
    paths.forEach((path, n) => {
      const outcomes = results.map((result) => result[n]);
      const winner = peers[outcomes.indexOf('won')];
      assert.deepEqual(outcomes.sort(), ['the name is in use.', 'the name is in use.', 'won']);
      assert.equal(IpcServer.connect({ path }).peer.pid, winner.child.pid);
    });
    await Promise.all(peers.map((peer) => (peer.tx.close(), peer.finished())));
  });

  itWithPaths("never removes a file, a folder, a link or another program's socket", async () => {
    const [file, inner, link] = ['file', 'inner', 'link'].map((name) => join(folder, name));
    fs.writeFileSync(file, 'precious');
    fs.mkdirSync(inner);
    fs.symlinkSync('nowhere', link);
    for (const path of [file, inner, link]) {
      assert.throws(() => new IpcServer({ path }), code('CONNECT', /no socket is in the way/));
      assert.throws(() => IpcServer.connect({ path }), code('CONNECT'));
    }
    const other = net.createServer().listen(path);
    await once(other, 'listening');
    assert.throws(() => new IpcServer({ path }), code('CONNECT', /in use/));
    assert.throws(() => IpcServer.connect({ path }), code('CONNECT', /not an IpcServer/));
    assert.deepEqual(fs.readdirSync(folder).sort(), ['file', 'inner', 'link', 'server.sock']);
    assert.equal(fs.readFileSync(file, 'utf8'), 'precious');
    await once(other.close(), 'close');
  });

  itWithPaths("leaves its successor's file alone when it closes", async () => {
    const first = new IpcServer({ path });
    fs.unlinkSync(path);
    const second = new IpcServer({ path });
    first.close();
    await assertServes(second);
    second.close();
  });

  itWithPaths('removes a relative path when its program ends in another folder', async () => {
    const script = `const { IpcServer } = require('ipc-channel');
      process.chdir(process.argv[1]);
      globalThis.server = new IpcServer({ path: 'server.sock' });
      IpcServer.connect({ path: './server.sock' });
      process.chdir('/');
      console.log(server.path);`;
    const printed = await startNode(['-e', script, folder]).finished();
    assert.equal(printed, `${join(fs.realpathSync(folder), 'server.sock')}\n`);
    assert.deepEqual(fs.readdirSync(folder), []);
  });

  itIf(isRoot, 'only root can become another user')('lets in the users it trusts', async () => {
    fs.chmodSync(folder, 0o755);
    const trusts = { none: undefined, others: [1], this: [65534] };
    const servers = Object.entries(trusts).map(
      ([name, trustedUids]) => new IpcServer({ path: path + name, trustedUids }),
    );
    const modes = servers.map((server) => fs.statSync(server.path).mode & 0o777);
    assert.deepEqual(modes, [0o600, 0o666, 0o666]);
    const peer = await startPeer(({ ipc }, path) => {
      process.setuid(65534);
      const connect = (name) => ipc.IpcServer.connect({ path: path + name }, { trustedUids: [0] });
      assert.throws(() => connect('none'), { code: 'ERR_IPC_CONNECT', message: /trustedUids/ });
      assert.throws(() => new ipc.IpcServer({ path }), { message: /permission is denied/ });
      connect('others');
      connect('this');
    }, path);
    await peer.finished();
    await assertServes(servers[1]);
    assert.equal((await servers[2].accept()).peer.uid, 65534);
    servers.forEach((server) => server.close());
  });

  itIf(canUnshare, 'it needs namespaces')('is reached from other namespaces', async () => {
    const [named, filed] = [new IpcServer(), new IpcServer({ path })];
    const script = `const { IpcServer } = require('ipc-channel');
      const [, name, path] = process.argv;
      try { IpcServer.connect(name); } catch (error) { console.log(error.message); }
      const { tx, peer } = IpcServer.connect({ path });
      tx.send([peer.pid, 'x'.repeat(100000)]);`;
    const client = startNode(['-e', script, named.name, path], { wrapper: UNSHARE });
    assert.match(await client.finished(), /another network namespace/);
    assert.deepEqual(await (await filed.accept()).rx.recv(), [0, 'x'.repeat(100_000)]);
    filed.close();
  });

  itWithPaths('says what is wrong with a path', () => {
    const missing = join(folder, 'missing', 'server.sock');
    assert.throws(() => new IpcServer({ path: missing }), code('CONNECT', /folder does not exist/));
    assert.throws(() => new IpcServer({ path: path + 'x'.repeat(300) }), code('CONNECT', /long/));
    assert.throws(() => IpcServer.connect(path), code('CONNECT', /give \{ path \}/));
    assert.deepEqual(fs.readdirSync(folder), []);
  });

  itIf(!hasPaths, 'it is supported here')('is unsupported', () => {
    assert.throws(() => new IpcServer({ path }), code('UNSUPPORTED', /Linux/));
    assert.throws(() => IpcServer.connect({ path }), code('UNSUPPORTED', /Linux/));
  });

  it('refuses wrong arguments', () => {
    assert.throws(() => new IpcServer({ path, name: 'both' }), TypeError);
    assert.throws(() => IpcServer.connect({}), TypeError);
    for (const path of ['', '\0abstract', `${folder}/`]) {
      assert.throws(() => new IpcServer({ path }), RangeError);
    }
  });
});
