// What a careful programmer builds by hand: length-prefixed frames, msgpackr, and one write for
// many messages.

const { once } = require('node:events');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { Packr } = require('msgpackr');
const { startPartner } = require('./partner');

/** Larger frames are written from where they are, and smaller ones gathered into one buffer. */
const GATHER_BELOW = 4096;

function readFrames(socket, onFrame) {
  let chunks = [];
  let held = 0;
  let needed = 4;
  socket.on('data', (chunk) => {
    chunks.push(chunk);
    if ((held += chunk.length) < needed) return;
    const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks, held);
    let offset = 0;
    for (;;) {
      needed = held - offset < 4 ? 4 : 4 + bytes.readUInt32LE(offset);
      if (held - offset < needed) break;
      onFrame(bytes.subarray(offset + 4, (offset += needed)));
    }
    held -= offset;
    chunks = held > 0 ? [bytes.subarray(offset)] : [];
  });
}

function endOf(socket, isBytes) {
  // Sequential mode describes each shape once for the whole stream.
  const [packr, unpackr] = [
    new Packr({ sequential: true }),
    new Packr({ sequential: true, structures: [] }),
  ];
  let batch = Buffer.allocUnsafe(1 << 20);
  let start = 0;
  let end = 0;

  function flush() {
    if (end > start) socket.write(batch.subarray(start, end));
    start = end;
  }

  function write(value) {
    const bytes = isBytes ? value : packr.pack(value);
    if (end + 4 + GATHER_BELOW > batch.length) {
      flush();
      batch = Buffer.allocUnsafe(batch.length);
      start = end = 0;
    }
    end = batch.writeUInt32LE(bytes.length, end);
    if (bytes.length < GATHER_BELOW) {
      batch.set(bytes, end);
      end += bytes.length;
    } else {
      flush();
      socket.write(bytes);
    }
  }

  return {
    send(value) {
      write(value);
      flush();
    },
    sendMany(count, next) {
      socket.cork();
      for (let i = 0; i < count; i++) write(next());
      flush();
      socket.uncork();
    },
    listen: (onValue) =>
      readFrames(socket, isBytes ? onValue : (frame) => onValue(unpackr.unpack(frame))),
  };
}

module.exports = {
  async host(isBytes) {
    const folder = process.platform === 'win32' ? '\\\\.\\pipe' : os.tmpdir();
    const server = net.createServer().listen(path.join(folder, `ipc-bench-${process.pid}`));
    const { stop } = startPartner(server.address());
    const [socket] = await once(server, 'connection');
    server.close();
    // A write may be under way when the partner is stopped.
    socket.on('error', () => {});
    return { ...endOf(socket, isBytes), stop };
  },
  guest: (address, isBytes) => endOf(net.connect(address), isBytes),
};
