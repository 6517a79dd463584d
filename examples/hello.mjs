// Two processes meet, and exchange a reply channel and shared memory.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { channel, IpcOneShotServer, IpcSender, IpcSharedMemory } from 'ipc-channel';

async function parent() {
  // The child finds this process by the server's name, and sends a way to reach it.
  const server = new IpcOneShotServer();
  const script = fileURLToPath(import.meta.url);
  const child = spawn(process.execPath, [script, server.name], { stdio: 'inherit' });
  const [bootstrap, requests] = await server.accept({ child });
  bootstrap.close();
  console.log(`parent: child ${child.pid} has connected`);

  // Channel ends and shared memory can sit anywhere in a message.
  const text = IpcSharedMemory.from(Buffer.from('hello from shared memory'));
  const [reply, replies] = channel();
  requests.send({ text, reply });

  const { changed } = await replies.recv();
  console.log(`parent: the child changed ${changed} bytes in place: ${text.bytes}`);

  // With its last sender closed, the child's loop ends.
  requests.close();
}

async function child(serverName) {
  const [requests, inbox] = channel();
  IpcSender.connect(serverName).send(requests);

  for await (const { text, reply } of inbox) {
    console.log(`child: got a region that says: ${text.bytes}`);
    const changed = text.bytes.write(text.bytes.toString().toUpperCase());
    reply.send({ changed });
  }
  console.log('child: the parent has hung up');
}

await (process.argv[2] ? child(process.argv[2]) : parent());
