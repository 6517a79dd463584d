// One process of a model run. It takes its orders over Node's own IPC, which is not under test.
const assert = require('node:assert/strict');
const ipc = require('ipc-channel');

const ends = new Map();
const set = new ipc.IpcReceiverSet();
const members = new Map();
let server;

const bodyOf = (id, size) => Buffer.alloc(size, `message ${id};`);

function open({ id, size, body, carried }) {
  assert.ok(body.equals(bodyOf(id, size)), `Message ${id} is damaged.`);
  for (const [endId, end] of carried) ends.set(endId, end);
  return { id, ends: [...carried.keys()] };
}

function codeOf(error) {
  if (error instanceof ipc.IpcError) return error.code;
  throw error;
}

function attempt(action) {
  try {
    return action();
  } catch (error) {
    return codeOf(error);
  }
}

function take(id) {
  const end = ends.get(id);
  ends.delete(id);
  return end;
}

function send(sender, { id, size, ends: endIds }) {
  const carried = new Map(endIds.map((endId) => [endId, ends.get(endId)]));
  ends.get(sender).send({ id, size, body: bodyOf(id, size), carried });
  for (const endId of endIds) assert.ok(take(endId).closed);
  return 'sent';
}

function tryRecv(receiver) {
  const next = ends.get(receiver).tryRecv();
  return next ? open(next.value) : 'empty';
}

function describe(selection) {
  if (selection.type === 'error') throw selection.error;
  const outcome = selection.type === 'closed' ? 'ERR_IPC_DISCONNECTED' : open(selection.value);
  return [members.get(selection.id), outcome];
}

const orders = {
  create(sender, receiver) {
    const [tx, rx] = ipc.channel();
    ends.set(sender, tx).set(receiver, rx);
  },
  listen: () => (server = new ipc.IpcOneShotServer()).name,
  connect: (name, sender) => ends.set(sender, ipc.IpcSender.connect(name)).get(sender).send(0),
  accept: (receiver) => void ends.set(receiver, server.acceptSync()[0]),
  clone: (sender, copy) => void ends.set(copy, ends.get(sender).clone()),
  close: (end) => take(end).close(),
  send: (sender, messages) => messages.map((message) => attempt(() => send(sender, message))),
  tryRecv: (receiver, count) =>
    Array.from({ length: count }, () => attempt(() => tryRecv(receiver))),
  recv: (receiver) => ends.get(receiver).recv().then(open, codeOf),
  recvSync: (receiver) => attempt(() => open(ends.get(receiver).recvSync())),
  add: (receiver) => void members.set(set.add(take(receiver)), receiver),
  remove(receiver) {
    const [id] = [...members].find(([, member]) => member === receiver);
    members.delete(id);
    ends.set(receiver, set.remove(id));
  },
  async select(waits) {
    const all = waits ? await set.select() : [];
    for (let more; (more = set.trySelect()).length > 0;) all.push(...more);
    return all.map(describe);
  },
  turn: () => new Promise(setImmediate),
  /** How many handles are left once every end is closed. */
  closeAll() {
    for (const end of ends.values()) end.close();
    set.close();
    return orders.countHoldings();
  },
  countHoldings: () => require('../../support/leaks').holdings(),
};

process.on('message', async ([name, ...args]) => {
  process.send({ result: await orders[name](...args) });
});
