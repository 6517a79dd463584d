const assert = require('node:assert/strict');
const fc = require('fast-check');
const { channel, IpcSharedMemory } = require('ipc-channel');
const { itIf, suite, withPool } = require('./support');

/** Counts its run, and then ends as `kind` says. */
function work(counts, index, kind, tx) {
  counts?.write(Buffer.of(counts.read(index, 1)[0] + 1), index);
  counts?.close();
  tx?.close();
  if (kind === 'throw') throw Object.assign(new Error('thrown'), { code: 'THROWN' });
  if (kind === 'exit') process.exit(3);
  if (kind === 'stray') void Promise.reject(new Error('stray'));
  while (kind === 'loop');
  return kind === 'nap' ? new Promise((resolve) => setTimeout(resolve, 2, index)) : index;
}

const FAILURES = { throw: 'THROWN', exit: 'ERR_SPAWN_CRASHED', loop: 'ERR_SPAWN_TIMEOUT' };
const mostly = (usual, weight, ...others) =>
  fc.constantFrom(...Array(weight).fill(usual), ...others);

const steps = fc.array(
  fc.record({
    kind: mostly('quick', 30, 'nap', 'nap', 'nap', 'throw', 'exit', 'stray', 'loop'),
    carries: mostly('nothing', 4, 'region', 'end'),
    then: mostly('go on', 20, 'kill', 'terminate', 'join', 'joinSync', 'yield', 'yield'),
  }),
  { minLength: 40, maxLength: 80 },
);
const limits = fc.record({
  minSize: fc.integer({ min: 0, max: 2 }),
  maxTasksPerWorker: fc.constantFrom(Infinity, 25),
});

async function play(pool, script) {
  const counts = IpcSharedMemory.alloc(script.length);
  const [tx, rx] = channel();
  const handles = [];
  for (const [index, { kind, carries, then }] of script.entries()) {
    const args = [carries === 'nothing' ? null : counts, index, kind];
    if (carries === 'end') args.push(tx.clone());
    const handle = pool.spawn(work, args, { timeout: kind === 'loop' ? 20 : undefined });
    handles.push(handle);
    if (then === 'kill') handle.kill();
    else if (then === 'terminate') handle.kill('SIGTERM');
    else if (then === 'join') await handle.join().catch(() => {});
    else if (then === 'joinSync') await (async () => handle.joinSync())().catch(() => {});
    else if (then === 'yield') await new Promise((resolve) => setImmediate(resolve));
  }
  tx.close();
  await pool.shutdown();
  for (const [index, { kind, carries, then }] of script.entries()) {
    const outcome = await handles[index].join({ timeout: 0 }).catch(({ code }) => code);
    const runs = counts.read(index, 1)[0];
    const wasKilled = outcome === 'ERR_SPAWN_KILLED' && ['kill', 'terminate'].includes(then);
    if (!wasKilled) assert.equal(outcome, FAILURES[kind] ?? index, `task ${index}`);
    const mayNotRun = wasKilled || kind === 'loop' || carries === 'nothing';
    assert.ok(runs === 1 || (runs === 0 && mayNotRun), `task ${index} ran ${runs} times`);
  }
  assert.throws(() => rx.tryRecv(), { code: 'ERR_IPC_DISCONNECTED' });
  assert.equal(pool.stats.completed + pool.stats.failed, script.length);
  for (const item of [counts, rx]) item.close();
}

suite('A pool in turmoil', () => {
  const it = itIf(!process.env.IPC_CHANNEL_UNDER_WINE, 'Wine is too slow to start processes');
  it('gives every task its own outcome, runs none twice, and closes every end', () =>
    fc.assert(
      fc.asyncProperty(limits, steps, (options, script) =>
        withPool({ size: 2, idleTimeout: 1, stdio: 'ignore', ...options }, (pool) =>
          play(pool, script),
        ),
      ),
      { seed: 1, numRuns: 6, endOnFailure: true },
    ));
});
