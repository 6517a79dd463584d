// Calls to a trivial function of another process: so many in flight at once, or blocking.
const { fork } = require('node:child_process');
const { check, rateOf } = require('../timing');

const [name, manner] = process.argv.slice(2);
const file = require.resolve('./rpc-api');
/** Calls between two looks at the clock. */
const BATCH = 100;

const clients = {
  'ipc-channel'() {
    const remote = require('../../dist/rpc').start(file);
    return {
      api: manner === 'blocking' ? remote.callSync : remote.call,
      stop: () => remote.close(),
    };
  },
  async 'fork + birpc'() {
    const { createBirpc } = await import('birpc');
    const child = fork(file, ['birpc']);
    // Without the timer that birpc starts for each call by default, as ours has none.
    const link = {
      post: (data) => child.send(data),
      on: (fn) => child.on('message', fn),
      timeout: -1,
    };
    return { api: createBirpc({}, link), stop: () => child.disconnect() };
  },
  synckit() {
    process.env.BENCH_RPC = 'synckit';
    return { api: { add: require('synckit').createSyncFn(file) }, stop() {} };
  },
};

async function measure() {
  const { api, stop } = await clients[name]();
  check((await api.add(1, 2)) === 3);
  let rate;
  if (manner === 'blocking') {
    rate = await rateOf(BATCH, () => {
      for (let n = 0; n < BATCH; n++) check(api.add(n, 1) === n + 1);
    });
  } else {
    const lanes = Number(manner);
    const length = lanes === 1 ? BATCH : 10;
    const runLane = async () => {
      for (let n = 0; n < length; n++) check((await api.add(n, 1)) === n + 1);
    };
    rate = await rateOf(lanes * length, () => Promise.all(Array.from({ length: lanes }, runLane)));
  }
  stop();
  console.log(JSON.stringify({ rate }));
}

measure();
