// Writes raw packets to a receiver, through the addon's own socket calls.
const rust = require('ipc-channel/rust');
const { addon } = require('../../../dist/internals');

const NOTHING = new Uint8Array(0);

/** Little-endian 64-bit words. */
const words = (...numbers) => Buffer.from(BigUint64Array.from(numbers, BigInt).buffer);

/** The payload that mentions a handle, for an index below 128. */
const indexOf = (version, index) => (version >= '0.21' ? Buffer.of(index) : words(index));

const closeAll = (...ids) => ids.forEach((id) => addon.close(id));

/** A first packet as `version` writes it. */
function frame(version, payload, total = payload.length) {
  const header = version >= '0.22' ? words(16 + payload.length, total) : words(total);
  return Buffer.concat([header, payload]);
}

/** Gives up if the reader is gone. `handles` are ids of sockets, files and regions. */
function writePacket(socket, bytes, handles) {
  if (addon.sendPacket(socket, bytes, NOTHING, handles, 0) === -1) throw new Error('It is full.');
}

/** A raw socket, and the receiver of `schema` to which it leads. */
function forge(crate, schema) {
  const server = crate.oneShotServer(rust.receiver(schema));
  const entrance = addon.connectToPath(server.name);
  const [socket, receiving] = addon.createSocketPair();
  writePacket(entrance, frame(crate.version, indexOf(crate.version, 0)), [receiving]);
  const [first, rx] = server.acceptSync();
  first.close();
  closeAll(entrance, receiving);
  return { socket, rx };
}

module.exports = { addon, closeAll, forge, frame, indexOf, words, writePacket };
