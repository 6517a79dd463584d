// Request and answer between two processes, over a pair of channels and then over fork's own.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { channel, IpcOneShotServer, IpcSender } from 'ipc-channel';

const script = fileURLToPath(import.meta.url);
const handle = async ({ id, a, b }) => ({ id, sum: a + b });

/** Gives `call`, which sends a request, and `onAnswer`, which settles it. */
function createClient(send) {
  const pending = new Map();
  let lastId = 0;
  return {
    call: (a, b) =>
      new Promise((resolve) => {
        pending.set(++lastId, resolve);
        send({ id: lastId, a, b });
      }),
    onAnswer({ id, sum }) {
      pending.get(id)(sum);
      pending.delete(id);
    },
  };
}

/** Calls a second, one at a time, after a warm-up. */
async function rateOf({ call }) {
  let rate;
  for (const duration of [400, 400]) {
    const start = performance.now();
    let count = 0;
    for (; performance.now() - start < duration; count++) {
      if ((await call(count, 1)) !== count + 1) throw new Error('A wrong answer arrived.');
    }
    rate = (1000 * count) / (performance.now() - start);
  }
  return rate;
}

async function overChannels() {
  const server = new IpcOneShotServer();
  const child = spawn(process.execPath, [script, server.name], { stdio: 'inherit' });
  const [answers, requests] = await server.accept({ child });

  const client = createClient((request) => requests.send(request));
  const reading = (async () => {
    for await (const answer of answers) client.onAnswer(answer);
  })();
  const rate = await rateOf(client);
  // With its last sender closed the child's loop ends, and with the child this one.
  requests.close();
  await reading;
  return rate;
}

async function serveOverChannels(serverName) {
  const answers = IpcSender.connect(serverName);
  const [requests, inbox] = channel();
  answers.send(requests);
  for await (const request of inbox) answers.send(await handle(request));
}

async function overFork() {
  const child = fork(script, ['fork']);
  const client = createClient((request) => child.send(request));
  child.on('message', client.onAnswer);
  const rate = await rateOf(client);
  child.disconnect();
  await once(child, 'exit');
  return rate;
}

const role = process.argv[2];
if (role === 'fork') {
  process.on('message', async (request) => process.send(await handle(request)));
} else if (role !== undefined) {
  await serveOverChannels(role);
} else {
  const [ours, forks] = [await overChannels(), await overFork()];
  const show = (rate) => `${Math.round(rate).toLocaleString('en').padStart(9)} calls a second`;
  console.log(`child_process.fork ${show(forks)}`);
  console.log(`ipc-channel        ${show(ours)}, ${(ours / forks).toFixed(1)}x`);
}
