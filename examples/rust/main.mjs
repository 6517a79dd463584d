// Calls a Rust helper, which also works on this process's memory. Linux only.
// In this folder: cargo build && node main.mjs target/debug/helper
import { spawn } from 'node:child_process';
import { IpcSharedMemory } from 'ipc-channel';
import * as b from 'ipc-channel/bincode';
import * as rust from 'ipc-channel/rust';

// The type in src/main.rs.
const Request = b.enum({
  Add: b.struct({ a: b.i64, b: b.i64, reply: rust.sender(b.i64) }),
  Shout: b.struct({ text: b.sharedMemory, done: rust.sender(b.unit) }),
});
const crate = rust.crate('0.23');

const server = crate.oneShotServer(rust.sender(Request));
const child = spawn(process.argv[2], [server.name], { stdio: 'inherit' });
const [, requests] = await server.accept({ child });

const [reply, sum] = crate.channel(b.i64);
await requests.send({ type: 'Add', value: { a: 40, b: 2, reply } });
console.log(`40 + 2 = ${await sum.recv()}`);

const text = IpcSharedMemory.from(Buffer.from('hello from node'));
const [done, finished] = crate.channel(b.unit);
await requests.send({ type: 'Shout', value: { text, done } });
await finished.recv();
console.log(text.bytes.toString());

// The helper's loop ends with its last sender.
requests.close();
