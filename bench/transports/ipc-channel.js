const ipc = require('../..');
const { oneByOne, startPartner } = require('./partner');

/** Ways to call `onValue` with each message of `receivers`. */
const readers = {
  'for await'(receivers, onValue) {
    receivers.forEach(async (rx) => {
      for await (const value of rx) onValue(value);
    });
  },
  route(receivers, onValue) {
    for (const rx of receivers) ipc.router.route(rx, onValue);
  },
  async set(receivers, onValue) {
    const set = new ipc.IpcReceiverSet();
    for (const rx of receivers) set.add(rx);
    for await (const selection of set) if (selection.type === 'message') onValue(selection.value);
  },
  async recvInto([rx], onValue) {
    const target = Buffer.alloc(2 ** 22);
    try {
      for (;;) onValue(target.subarray(0, await rx.recvInto(target)));
    } catch (error) {
      if (error.code !== 'ERR_IPC_DISCONNECTED') throw error;
    }
  },
};

/** With several senders, messages take them in turn. */
function endOf(senders, receivers, reader) {
  const [tx] = senders;
  let turn = 0;
  const send =
    senders.length === 1
      ? (value) => tx.send(value)
      : (value) => senders[turn++ % senders.length].send(value);
  return {
    send,
    sendMany: oneByOne(send),
    listen: (onValue) => readers[reader](receivers, onValue),
  };
}

/** The host waits on `idle` more channels that stay empty, and the guest on `requests` busy ones. */
function create({ bincode, reader = 'for await', idle = 0, requests = 1 }) {
  const codec = bincode && require('../../dist/bincode').codec(require('../schemas').Move);
  return {
    async host() {
      const server = new ipc.IpcOneShotServer();
      const { child, stop } = startPartner(server.name);
      const [, { senders, rx }] = await server.accept({ child });
      const idleEnds = Array.from({ length: idle }, () => ipc.channel());
      const receivers = [codec ? rx.to(codec) : rx, ...idleEnds.map((ends) => ends[1])];
      return { ...endOf(senders, receivers, reader), idleEnds, stop };
    },
    guest(name, isBytes) {
      const open = isBytes ? ipc.bytesChannel : ipc.channel;
      const [toHost, rx] = open({ codec });
      const pairs = Array.from({ length: requests }, () => open());
      ipc.IpcSender.connect(name).send({ senders: pairs.map((ends) => ends[0]), rx });
      return endOf(
        [toHost],
        pairs.map((ends) => ends[1]),
        idle > 0 ? 'for await' : reader,
      );
    },
  };
}

module.exports = { create };
