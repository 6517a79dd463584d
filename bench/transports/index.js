// A transport joins a measuring process to a partner that runs the same script.
//
//   host(isBytes) starts the partner, and guest(address, isBytes) runs in it. Both give an end:
//   send(value), sendMany(count, next), listen(onValue), and for the host stop().

const { isMainThread, workerData } = require('node:worker_threads');

const ours = (options) => () => require('./ipc-channel').create(options);

const transports = {
  'ipc-channel': ours({}),
  'ipc-channel, bincode': ours({ bincode: true }),
  'ipc-channel, route': ours({ reader: 'route' }),
  'ipc-channel, recvInto': ours({ reader: 'recvInto' }),
  'ipc-channel, set': ours({ reader: 'set' }),
  'ipc-channel, set of 5,001': ours({ reader: 'set', idle: 5000 }),
  'ipc-channel, 8 channels': ours({ requests: 8 }),
  fork: () => require('./fork').create('json'),
  'fork, advanced': () => require('./fork').create('advanced'),
  'socket + msgpackr': () => require('./socket'),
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
