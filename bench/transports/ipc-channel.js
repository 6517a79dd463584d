const { bytesChannel, channel, IpcOneShotServer, IpcReceiverSet, IpcSender } = require('../..');
const { oneByOne, startPartner } = require('./partner');

function endOf(tx, rx) {
  const send = (value) => tx.send(value);
  return {
    send,
    sendMany: oneByOne(send),
    async listen(onValue) {
      for await (const value of rx) onValue(value);
    },
  };
}

function setEndOf(tx, rx, idleMembers) {
  const set = new IpcReceiverSet();
  const idle = Array.from({ length: idleMembers }, () => channel());
  for (const receiver of [rx, ...idle.map((ends) => ends[1])]) set.add(receiver);
  return {
    ...endOf(tx, rx),
    idle,
    async listen(onValue) {
      for await (const selection of set) if (selection.type === 'message') onValue(selection.value);
    },
  };
}

function create({ bincode, idleMembers }) {
  const codec = bincode && require('../../dist/bincode').codec(require('../schemas').Move);
  return {
    async host() {
      const server = new IpcOneShotServer();
      const { child, stop } = startPartner(server.name);
      const [, { tx, rx: received }] = await server.accept({ child });
      const rx = codec ? received.to(codec) : received;
      return {
        ...(idleMembers === undefined ? endOf(tx, rx) : setEndOf(tx, rx, idleMembers)),
        stop,
      };
    },
    guest(name, isBytes) {
      const [toHost, fromGuest] = isBytes ? bytesChannel() : channel({ codec });
      const [toGuest, fromHost] = isBytes ? bytesChannel() : channel();
      IpcSender.connect(name).send({ tx: toGuest, rx: fromGuest });
      return endOf(toHost, fromHost);
    },
  };
}

module.exports = { create };
