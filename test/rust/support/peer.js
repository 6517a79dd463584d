// Starts the Rust program in ../peer, whose src/serve.rs says what each request does.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const b = require('ipc-channel/bincode');
const rust = require('ipc-channel/rust');
const { building, programPath } = require('./cargo');

const Sample = b.struct({
  count: b.u32,
  offset: b.i64,
  ratio: b.f64,
  letter: b.char,
  name: b.option(b.string),
  levels: b.vec(b.u16),
});
const TextSender = rust.sender(b.string);
const TextReceiver = rust.receiver(b.string);
const Parcel = b.struct({
  senders: b.vec(TextSender),
  regions: b.vec(b.sharedMemory),
  receivers: b.vec(TextReceiver),
  padding: b.string,
});

/** Each request's arguments, and what it answers on a sender that follows them. */
const CALLS = {
  Describe: [[Sample], b.tuple(b.string, Sample)],
  Bounce: [[Parcel], Parcel],
  Pipe: [[TextReceiver, TextSender]],
  PipeBytes: [[rust.bytesReceiver, rust.bytesSender]],
  NewChannel: [[], b.tuple(TextSender, TextReceiver)],
  NewBytesChannel: [[], b.tuple(rust.bytesSender, rust.bytesReceiver)],
  NewRegion: [[b.string], b.sharedMemory],
  Shout: [[b.sharedMemory], b.string],
  ShrinkRegions: [[], b.unit],
  Produce: [[b.u32, rust.bytesSender], b.bool],
  Fumble: [[TextSender, TextSender], TextSender],
};
const Request = b.enum(
  Object.fromEntries(
    Object.entries(CALLS).map(([name, [inputs, answer]]) => [
      name,
      b.tuple(...inputs, ...(answer ? [rust.sender(answer)] : [])),
    ]),
  ),
);

const running = new Set();

function startProgram(...args) {
  const child = spawn(programPath('rust-test-peer'), args, { stdio: ['ignore', 'pipe', 'pipe'] });
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, stderr }));
  const program = { child, ended, requests: undefined };
  running.add(program);
  return program;
}

/** Sends a request, and gives the receiver on which its answer will come, if it has one. */
function request(crate, requests, type, inputs) {
  const [, answer] = CALLS[type];
  if (!answer) return requests.sendSync({ type, value: inputs });
  const [reply, answers] = crate.channel(answer);
  requests.sendSync({ type, value: [...inputs, reply] });
  return answers;
}

/** Starts the peer as the 'client' of our server, or as the 'server'. */
async function startRust(version, role = 'client') {
  const crate = rust.crate(version);
  let program;
  if (role === 'client') {
    const server = crate.oneShotServer(rust.sender(Request));
    program = startProgram(version, server.name);
    const [rx, requests] = await server.accept({ child: program.child });
    rx.close();
    program.requests = requests;
  } else {
    program = startProgram(version);
    const [name] = await once(program.child.stdout, 'data');
    program.requests = crate.connect(String(name).trim(), Request);
  }
  return {
    ...program,
    crate,
    async call(type, ...inputs) {
      const answers = request(crate, program.requests, type, inputs);
      return answers?.recv().finally(() => answers.close());
    },
    kill: () => kill(program),
  };
}

function kill(program) {
  running.delete(program);
  program.child.kill('SIGKILL');
  return program.ended;
}

/** Within a suite: builds the peer, and fails a test unless each of its peers then exits cleanly. */
function useRustPeer() {
  before(building(path.join(__dirname, '..', 'peer')));
  return (test) => async () => {
    try {
      await test();
      for (const { requests, ended } of running) {
        requests?.close();
        assert.deepEqual(await ended, { code: 0, signal: null, stderr: '' });
      }
    } finally {
      await Promise.all([...running].map(kill));
    }
  };
}

module.exports = { kill, Parcel, Request, startProgram, startRust, useRustPeer };
