// Either side of the Rust peer's stream workloads, through ipc-channel/rust.
// With the peer's four arguments and a name, it sends. With the peer's command, it receives.
const { spawn } = require('node:child_process');
const b = require('../../dist/bincode');
const rust = require('../../dist/rust');
const { check, rateOf } = require('../timing');

const args = process.argv.slice(2);
const isSender = args[0] !== '--from';
const [workload, windowText] = isSender ? args : args.slice(2);
const window = Number(windowText);
const crate = rust.crate('0.23');

function objects() {
  const Move = b.struct({ id: b.u32, kind: b.string, x: b.f64, y: b.f64, tags: b.vec(b.string) });
  return {
    Sender: rust.sender(Move),
    channel: () => crate.channel(Move),
    make: (id) => ({ id, kind: 'move', x: 1.5, y: -2.25, tags: ['a', 'b'] }),
    isRight: (value, id) => value.id === id && value.y === -2.25 && value.tags[1] === 'b',
  };
}

function bytes(size) {
  const block = Buffer.alloc(size, 7);
  return {
    Sender: rust.bytesSender,
    channel: () => crate.bytesChannel(),
    make: (id) => ((block[0] = block[size - 1] = id), block),
    isRight: (value, id) =>
      value.length === size && value[0] === id % 256 && value[size - 1] === id % 256,
  };
}

const { Sender, channel, make, isRight } =
  workload === 'objects' ? objects() : bytes(Number(workload.split('-')[1]));
const Ends = b.tuple(Sender, rust.receiver(b.u32));

async function send(name) {
  const [endsTx, endsRx] = crate.channel(Ends);
  await crate.connect(name, rust.sender(Ends)).send(endsTx);
  const [tx, acks] = await endsRx.recv();
  for (let id = 0; ; id++) {
    if (id >= 2 * window && id % window === 0) await acks.recv();
    await tx.send(make(id));
  }
}

async function receive([command, ...rest]) {
  const server = crate.oneShotServer(rust.sender(Ends));
  const child = spawn(command, [...rest, server.name], { stdio: 'inherit' });
  const [, endsTx] = await server.accept({ child });
  const [tx, rx] = channel();
  const [ack, acks] = crate.channel(b.u32);
  await endsTx.send([tx, acks]);
  let id = 0;
  const rate = await rateOf(window, async () => {
    for (const end = id + window; id < end; id++) check(isRight(await rx.recv(), id));
    await ack.send(id);
  });
  child.kill('SIGKILL');
  console.log(JSON.stringify({ rate }));
}

if (isSender) send(args[4]);
else receive(args.slice(1));
