const assert = require('node:assert/strict');
const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const https = require('node:https');
const net = require('node:net');
const { text } = require('node:stream/consumers');
const tls = require('node:tls');
const { inspect } = require('node:util');
const { channel, IpcDescriptor } = require('ipc-channel');
const { code } = require('../support/messages');
const { startNode, startPeer } = require('../support/peer');
const { itAcrossProcesses, itIf, suite } = require('../support/suite');

const isWindows = process.platform === 'win32';
const itWithSockets = isWindows ? itIf(false, 'Windows carries no sockets') : itAcrossProcesses;

async function connectedSockets() {
  const server = net.createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = net.connect(server.address().port, '127.0.0.1');
  const [accepted] = await once(server, 'connection');
  server.close();
  return [client, accepted];
}

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

const closed = (server) => new Promise((resolve) => server.close(resolve));

suite('IpcDescriptor', () => {
  itAcrossProcesses(
    'carries a file, from a number or a FileHandle that is then closed',
    async () => {
      const fd = fs.openSync(__filename);
      const handle = await fs.promises.open(__filename);
      const descriptors = [IpcDescriptor.from(fd), IpcDescriptor.from(handle)];
      fs.closeSync(fd);
      await handle.close();
      const peer = await startPeer(({ tx }, descriptors) => {
        tx.send(descriptors.map((each) => require('node:fs').readFileSync(each.take(), 'utf8')));
      }, descriptors);
      assert.deepEqual(await peer.rx.recv(), Array(2).fill(fs.readFileSync(__filename, 'utf8')));
      assert.throws(() => descriptors[0].take(), code('CLOSED', /moved/));
      assert.throws(() => IpcDescriptor.from(handle), code('CLOSED'));
      await peer.finished();
    },
  );

  itWithSockets('carries a socket', async () => {
    const [client, accepted] = await connectedSockets();
    const descriptor = IpcDescriptor.from(accepted);
    accepted.destroy();
    const peer = await startPeer((_, descriptor) => {
      const socket = new (require('node:net').Socket)({ fd: descriptor.take() });
      socket.once('data', (request) => socket.end(`${request} answered`));
    }, descriptor);
    client.write('request');
    assert.equal(await text(client), 'request answered');
    await peer.finished();
  });

  itWithSockets("carries the pipe to a child's stdin", async () => {
    const echo = startNode(['-e', 'process.stdin.pipe(process.stdout)'], { stdio: 'pipe' });
    const descriptor = IpcDescriptor.from(echo.child.stdin);
    echo.child.stdin.destroy();
    const peer = await startPeer(
      (_, pipe) => require('node:fs').writeSync(pipe.take(), 'piped'),
      descriptor,
    );
    assert.equal(await echo.finished(), 'piped');
    await peer.finished();
  });

  itWithSockets('carries a listening server, with the clients that wait', async () => {
    const server = await listening(net.createServer());
    const { port } = server.address();
    const descriptor = IpcDescriptor.from(server);
    await closed(server);
    assert.throws(() => IpcDescriptor.from(server), code('CLOSED'));
    const client = net.connect(port, '127.0.0.1');
    await once(client, 'connect');
    const peer = await startPeer((_, descriptor) => {
      const server = require('node:net').createServer((socket) => {
        socket.end(`from ${process.pid}`);
        server.close();
      });
      server.listen({ fd: descriptor.take() });
    }, descriptor);
    assert.equal(await text(client), `from ${peer.child.pid}`);
    await peer.finished();
  });

  // It also notices if Node moves a UDP socket's handle, as the fallback then warns or fails.
  itWithSockets('carries a bound UDP socket, with no warning', async () => {
    const peer = await startPeer(async ({ ipc, tx }) => {
      const socket = require('node:dgram').createSocket('udp4');
      assert.throws(() => ipc.IpcDescriptor.from(socket), { code: 'ERR_IPC_CLOSED' });
      await require('node:events').once(socket.bind(0, '127.0.0.1'), 'listening');
      tx.send([ipc.IpcDescriptor.from(socket), socket.address().port]);
      socket.close();
      assert.throws(() => ipc.IpcDescriptor.from(socket), { code: 'ERR_IPC_CLOSED' });
    });
    await peer.finished();
    const [descriptor, port] = await peer.rx.recv();
    const socket = dgram.createSocket('udp4').bind({ fd: descriptor.take() });
    const client = dgram.createSocket('udp4');
    client.send('datagram', port, '127.0.0.1');
    assert.equal(String((await once(socket, 'message'))[0]), 'datagram');
    await Promise.all([socket, client].map(closed));
  });

  it('refuses both ends of a TLS connection, and the socket under the one that was accepted', async () => {
    const psk = Buffer.alloc(32, 7);
    const options = { ciphers: 'PSK-AES256-GCM-SHA384', maxVersion: 'TLSv1.2' };
    const server = await listening(tls.createServer({ ...options, pskCallback: () => psk }));
    const client = tls.connect(server.address().port, '127.0.0.1', {
      ...options,
      pskCallback: () => ({ psk, identity: 'test' }),
      checkServerIdentity() {},
    });
    const [[raw], [secure]] = await Promise.all([
      once(server, 'connection'),
      once(server, 'secureConnection'),
    ]);
    for (const socket of [client, secure, raw]) {
      assert.throws(() => IpcDescriptor.from(socket), code('UNSUPPORTED', /TLS socket/));
    }
    secure.end('still whole');
    assert.equal(await text(client), 'still whole');
    await closed(server);
  });

  it('refuses every kind of TLS server', async () => {
    for (const create of [tls.createServer, https.createServer, http2.createSecureServer]) {
      const server = await listening(create({}));
      assert.throws(() => IpcDescriptor.from(server), code('UNSUPPORTED', /TLS server/));
      await closed(server);
    }
  });

  it('refuses the socket of an HTTP/2 session', async () => {
    const server = await listening(http2.createServer());
    const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
    const answer = text(session.request());
    const [request, response] = await once(server, 'request');
    for (const socket of [request.socket, request.stream.session.socket, session.socket]) {
      assert.throws(() => IpcDescriptor.from(socket), code('UNSUPPORTED', /HTTP\/2/));
    }
    response.end('still whole');
    assert.equal(await answer, 'still whole');
    await Promise.all([session, server].map(closed));
  });

  itIf(isWindows, 'sockets can be sent here')('says that a socket cannot be sent', async () => {
    const sockets = await connectedSockets();
    assert.throws(() => IpcDescriptor.from(sockets[1]), code('UNSUPPORTED'));
    await Promise.all(sockets.map((socket) => once(socket.destroy(), 'close')));
  });

  it('gives its descriptor once, and close leaves that one alone', () => {
    const [tx, rx] = channel();
    const original = fs.openSync(__filename);
    tx.send(IpcDescriptor.from(original));
    const descriptor = rx.recvSync();
    assert.equal(inspect(descriptor), 'IpcDescriptor { closed: false }');
    const fd = descriptor.take();
    assert.match(inspect(descriptor), /closed: true,\s+fate: 'moved: take/);
    assert.throws(() => descriptor.take(), code('CLOSED', /take/));
    descriptor.close();
    assert.equal(fs.fstatSync(fd).size, fs.fstatSync(original).size);
    [fd, original].forEach((each) => fs.closeSync(each));
  });

  it('refuses what is no open descriptor', () => {
    assert.throws(() => IpcDescriptor.from('1'), TypeError);
    assert.throws(() => IpcDescriptor.from(-1), RangeError);
    assert.throws(() => IpcDescriptor.from(new net.Socket()), code('CLOSED'));
    assert.throws(
      () => IpcDescriptor.from(1_000_000),
      (error) => error.code === 'ERR_IPC_OS' && error.errno > 0 && error.syscall.length > 0,
    );
  });

  itWithSockets('says that a socket which is about to connect is not yet open', async () => {
    const socket = net.connect({ host: 'pending.invalid', port: 1, lookup() {} });
    assert.throws(() => IpcDescriptor.from(socket), code('CLOSED', /not yet open/));
    await once(socket.destroy(), 'close');
  });
});
