// A child writes to a Writable and its parent reads a Readable: node pipe.js CONTENDER CHUNK_BYTES
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { bytesChannel, IpcOneShotServer, IpcSender } = require('../..');
const { createReadStream, createWriteStream } = require('../../dist/stream');
const { check, createMeter } = require('../timing');

const [contender, sizeText, serverName] = process.argv.slice(2);
const size = Number(sizeText);
const isOurs = contender === 'ipc-channel';

function openWritable() {
  if (!isOurs) return process.stdout;
  const [tx, rx] = bytesChannel();
  IpcSender.connect(serverName).send(rx);
  return createWriteStream(tx);
}

async function write() {
  const writable = openWritable().on('error', () => process.exit());
  const chunk = Buffer.alloc(size, 7);
  for (;;) if (!writable.write(chunk)) await once(writable, 'drain');
}

async function read() {
  const server = new IpcOneShotServer();
  const child = spawn(process.execPath, [__filename, contender, sizeText, server.name], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const readable = isOurs ? createReadStream((await server.accept({ child }))[1]) : child.stdout;
  const meter = createMeter();
  let uncounted = 0;
  readable.on('data', (chunk) => {
    check(chunk[chunk.length - 1] === 7);
    if ((uncounted += chunk.length) < 65536) return;
    meter.add(uncounted);
    uncounted = 0;
  });
  const rate = await meter.rate;
  readable.destroy();
  await once(child, 'exit');
  console.log(JSON.stringify({ rate: rate / size }));
}

void (serverName === undefined ? read() : write());
