// How late a timer and a socket are served on an event loop that is busy with something else.
const { once } = require('node:events');
const net = require('node:net');
const { quantile } = require('./timing');

const INTERVAL_MS = 2;

/** Starts watching. Gives a function that tells the 99th percentile of each delay, in µs. */
async function watchPromptness() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const writer = net.connect({ port: server.address().port, host: '127.0.0.1', noDelay: true });
  const [reader] = await once(server, 'connection');
  const delays = { timer: [], socket: [] };
  const note = (kind, due) => delays[kind].push(1000 * Math.max(performance.now() - due, 0));

  let writtenAt;
  function startTimer() {
    const due = performance.now() + INTERVAL_MS;
    setTimeout(() => {
      note('timer', due);
      writtenAt = performance.now();
      writer.write('.');
    }, INTERVAL_MS);
  }
  reader.on('data', () => {
    note('socket', writtenAt);
    startTimer();
  });
  startTimer();
  return () => ({ timer: quantile(delays.timer, 0.99), socket: quantile(delays.socket, 0.99) });
}

module.exports = { watchPromptness };
