// A transport joins a measuring process to a partner that runs the same script.
//
//   host(isBytes) starts the partner, and guest(address, isBytes) runs in it. Both give an end:
//   send(value), sendMany(count, next), listen(onValue), and for the host stop().

const { isMainThread, workerData } = require('node:worker_threads');

const transports = {
  'ipc-channel': () => require('./ipc-channel').create({}),
  'ipc-channel, bincode': () => require('./ipc-channel').create({ bincode: true }),
  'ipc-channel, set of 1': () => require('./ipc-channel').create({ idleMembers: 0 }),
  'ipc-channel, set of 5,001': () => require('./ipc-channel').create({ idleMembers: 5000 }),
  fork: () => require('./fork').create('json'),
  'fork, advanced': () => require('./fork').create('advanced'),
  'socket + msgpackr': () => require('./socket').create(true),
  'socket, cork only': () => require('./socket').create(false),
  zeromq: () => require('./zeromq'),
  worker_threads: () => require('./worker'),
};

/** Runs `measure(end)` and prints its result, or in the partner runs `serve(end)`. */
async function runPair(name, { isBytes = false, measure, serve }) {
  const transport = transports[name]();
  const address = isMainThread ? process.env.BENCH_ADDRESS : workerData;
  if (address) return serve(await transport.guest(address, isBytes));
  const end = await transport.host(isBytes);
  const result = await measure(end);
  await end.stop();
  console.log(JSON.stringify(result));
  process.exit();
}

module.exports = { runPair };
