const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');
const {
  bytesChannel,
  channel,
  IpcOneShotServer,
  IpcServer,
  IpcSharedMemory,
} = require('ipc-channel');
const { holdings } = require('../support/leaks');
const { code, drain, makeBusy, MiB, range } = require('../support/messages');
const { startNode, startPeer, startPeerWith } = require('../support/peer');
const { itAcrossProcesses, itOnLinux, suite } = require('../support/suite');

/** How often a process's main thread has slept, and how many clock ticks all its threads have run. */
function activityOf(pid) {
  const read = (file) => fs.readFileSync(`/proc/${pid}/${file}`, 'utf8');
  const [user, system] = read('stat').split(') ')[1].split(' ').slice(11, 13).map(Number);
  // gVisor does not count these.
  const switches = Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(read('status'))?.[1] ?? 0);
  return { ticks: user + system, switches };
}

suite('a good guest', () => {
  for (const wait of ['recv', 'recvSync']) {
    itOnLinux(`uses no CPU in ${wait}`, async () => {
      const peer = await startPeer(({ tx, rx }, wait) => {
        for (let n = 0; n < 100; n++) rx.recvSync();
        tx.send('waiting');
        rx[wait]();
      }, wait);
      for (const n of range(100)) peer.tx.send(n);
      await peer.rx.recv();
      const before = activityOf(peer.child.pid);
      await sleep(500);
      const after = activityOf(peer.child.pid);
      assert.ok(
        after.ticks - before.ticks <= 5 && after.switches - before.switches <= 4,
        JSON.stringify([before, after]),
      );
      peer.tx.send('done');
      await peer.finished();
    });
  }

  itAcrossProcesses('leaves the thread pool free', async () => {
    const env = { ...process.env, UV_THREADPOOL_SIZE: '1' };
    const peer = await startPeerWith({ env }, async ({ ipc }) => {
      const pairs = Array.from({ length: 8 }, () => ipc.channel());
      const waits = pairs.map(([, rx]) => rx.recv());
      await require('node:fs/promises').stat('.');
      pairs.forEach(([tx], n) => tx.send(n));
      console.log(String(await Promise.all(waits)));
    });
    assert.equal(await peer.finished(), '0,1,2,3,4,5,6,7\n');
  });

  it('lets timers run while messages never run out', async () => {
    const [tx, rx] = channel();
    let fired = 0;
    const timer = setInterval(() => fired++, 1);
    // Starved timers would starve mocha's too.
    const end = Date.now() + 30_000;
    tx.send(0);
    for await (const n of rx) {
      if (fired >= 3 || Date.now() > end) break;
      tx.send(n + 1);
    }
    while (fired < 6 && Date.now() < end) await tx.ready();
    clearInterval(timer);
    // Only now, or the collector could close it during the waits above.
    rx.close();
    assert.ok(fired >= 6);
  });

  it('lets timers run while two waits in one thread keep waking each other', async () => {
    const [[toEcho, echoRx], [toCaller, callerRx], [idle, idleRx]] = range(3).map(() => channel());
    const nap = new Int32Array(new SharedArrayBuffer(4));
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    // Each tryRecv takes from the poller the news that the other side is waiting for.
    async function echo() {
      for (let round = 0; round < 100; round++) {
        await echoRx.recv();
        Atomics.wait(nap, 0, 0, 2);
        toCaller.send(round);
        echoRx.tryRecv();
      }
    }
    async function call() {
      for (let round = 0; round < 100; round++) {
        const answer = callerRx.recv();
        toEcho.send(round);
        idleRx.tryRecv();
        await answer;
      }
    }
    await Promise.all([echo(), call()]);
    clearInterval(timer);
    idle.close();
    assert.ok(turns >= 5, `Timers had ${turns} turns in 200 ms or more.`);
  });

  it('keeps the process alive for a pending wait, and only for that', async () => {
    const run = (script) =>
      startNode([
        '-e',
        `const { channel, IpcReceiverSet } = require('ipc-channel');
        const [[tx, rx], set] = [channel(), new IpcReceiverSet()];
        setTimeout(() => (console.log('alive'), tx.send(0)), 200).unref();
        ${script}`,
      ]).finished();
    const outputs = await Promise.all([
      run('rx.recv()'),
      run('rx.unref().ref().recv()'),
      run('rx.unref().recv({ timeout: 1e6 }).catch(console.log)'),
      run('rx.recv({ timeout: 1e6 }).catch(console.log); rx.unref()'),
      run('tx.send(Buffer.alloc(1e6))'),
      run('set.add(rx); set.unref().ref().select()'),
      run('set.add(rx); set.unref().select()'),
    ]);
    assert.deepEqual(outputs, ['alive\n', 'alive\n', '', '', '', 'alive\n', '']);
  });

  itOnLinux('leaks no handle into an unrelated child', async () => {
    const list = () => startNode(['-p', "fs.readdirSync('/proc/self/fd').length"]).finished();
    const without = await list();
    const [tx, rx] = channel();
    makeBusy(tx, rx);
    tx.send([channel(), IpcSharedMemory.alloc(1)]);
    const server = new IpcServer();
    const held = [rx.recvSync(), IpcServer.connect(server.name), await server.accept()];
    assert.equal(await list(), without);
    assert.equal(held.length, 3);
  });

  itOnLinux(
    'has ends and regions that are only dropped collected before they pile up',
    async () => {
      const peer = await startPeerWith(
        { wrapper: ['prlimit', '--nofile=4096'] },
        async ({ ipc }) => {
          const [tx, rx] = ipc.channel();
          for (let n = 0; n < 5000; n++) {
            const [reply, answers] = ipc.channel();
            tx.send({ reply, region: ipc.IpcSharedMemory.alloc(1) });
            (await rx.recv()).reply.send(n);
            assert.equal(await answers.recv(), n);
          }
        },
      );
      await peer.finished();
    },
  );

  itOnLinux('lets Ctrl-C end a blocked program', async () => {
    const peer = await startPeer(({ tx, rx }) => {
      tx.send('blocking');
      rx.recvSync();
    });
    await peer.rx.recv();
    peer.child.kill('SIGINT');
    assert.equal((await peer.ended).signal, 'SIGINT');
    peer.tx.close();
  });

  itOnLinux('gives back the memory of a burst once the sender is idle', async () => {
    const [tx, rx] = bytesChannel();
    makeBusy(tx, rx, Buffer.alloc(1));
    const { mappings } = holdings();
    for (let n = 0; n < 100; n++) tx.send(Buffer.alloc(MiB, n));
    for (let n = 0; n < 100; n++) rx.recvSync();
    assert.ok(holdings().mappings > mappings);
    const pending = rx.recv();
    while (holdings().mappings > mappings) await sleep(50);
    tx.send(Buffer.from('after'));
    assert.equal(String(await pending), 'after');
  });
});

suite('worker threads', () => {
  function startWorker(main) {
    const server = new IpcOneShotServer();
    const source = `
      const ipc = require(${JSON.stringify(require.resolve('ipc-channel'))});
      const tx = ipc.IpcSender.connect(${JSON.stringify(server.name)});
      const [toMe, rx] = ipc.channel();
      tx.send(toMe);
      (${main})(tx, rx);`;
    const worker = new Worker(source, { eval: true });
    const exited = once(worker, 'exit');
    return server.accept().then(([rx, tx]) => ({ worker, exited, tx, rx }));
  }

  it('carries values and shared memory, and disconnects when the worker ends', async () => {
    const { exited, tx, rx } = await startWorker(async (tx, rx) => {
      for await (const region of rx) tx.send(region.bytes.fill(7).length);
    });
    const region = IpcSharedMemory.alloc(3);
    tx.send(region);
    tx.close();
    assert.deepEqual(await drain(rx), [3]);
    assert.deepEqual(region.bytes, Buffer.of(7, 7, 7));
    assert.deepEqual(await exited, [0]);
  });

  const activities = {
    send(tx) {
      for (const bytes = Buffer.alloc(5000); ; tx.readySync()) tx.send(bytes);
    },
    recv: (tx, rx) => rx.recv(void tx.send('waiting')),
    recvSync: (tx, rx) => rx.recvSync(void tx.send('waiting')),
  };
  for (const [name, activity] of Object.entries(activities)) {
    it(`survives terminating workers inside ${name}`, async () => {
      const source = String(activity).replace(/^send/, 'function');
      for (let round = 0; round < 3; round++) {
        await Promise.all(
          range(4).map(async () => {
            const { worker, tx, rx } = await startWorker(source);
            await rx.recv();
            await worker.terminate();
            await drain(rx);
            assert.throws(() => tx.send(1), code('DISCONNECTED'));
          }),
        );
      }
    });
  }
});
