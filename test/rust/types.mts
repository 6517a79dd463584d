// Compiled by ends.test.js, and never run.
import type { IpcSharedMemory } from 'ipc-channel';
import * as b from 'ipc-channel/bincode';
import * as rust from 'ipc-channel/rust';

const Request = b.enum({
  Add: b.struct({ a: b.i64, b: b.i64, reply: rust.sender(b.i64) }),
  Feed: b.tuple(rust.bytesReceiver, b.sharedMemory),
});
const crate: rust.Crate = rust.crate('0.23', { limit: undefined });
const tx = crate.connect('name', Request);
const [reply, sums]: [rust.RustSender<bigint>, rust.RustReceiver<bigint>] = crate.channel(b.i64);

await tx.send({ type: 'Add', value: { a: 1, b: 2n, reply } }, { timeout: undefined });
// @ts-expect-error A receiver is no sender.
tx.sendSync({ type: 'Add', value: { a: 1, b: 2, reply: sums } });
// @ts-expect-error It is a sender of another type.
tx.sendSync({ type: 'Add', value: { a: 1, b: 2, reply: crate.channel(b.string)[0] } });

using server = crate.oneShotServer(Request);
for await (const request of server.acceptSync()[0]) {
  if (request.type === 'Add') await request.value.reply.send(request.value.a);
  else request.value satisfies [rust.RustReceiver<Buffer>, IpcSharedMemory];
}
