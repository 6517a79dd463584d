// Plays random steps on real processes and on the model, and compares every outcome.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { startNode } = require('../../support/peer');
const { Model } = require('./model');
const { seeded } = require('./random');

const AGENTS = 4;
const MAX_ENDS = 60;
const PATIENCE = 20_000;
/** How soon `send` must know that the receiver's process has died. */
const DEATH_NOTICE = 50;

async function startAgent() {
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const agent = startNode([require.resolve('./agent-main')], { stdio });
  let pending;
  agent.child.on('message', ({ result }) => pending.resolve(result));
  agent.ended.then(({ stderr }) => pending.reject(new Error(`An agent ended. ${stderr}`)));
  agent.ask = (...order) => {
    let timer;
    return new Promise((resolve, reject) => {
      pending = { resolve, reject };
      timer = setTimeout(() => reject(new Error(`${order[0]} never returned.`)), PATIENCE);
      agent.child.send(order);
    }).finally(() => clearTimeout(timer));
  };
  agent.baseline = await agent.ask('countHoldings');
  return agent;
}

/** Each step gives false if the model has nothing to play it on. */
function stepsOf(model, agents, { below, pick, size }) {
  const pickEnd = (test) =>
    pick([...model.ends].filter((end) => agents.includes(end.holder) && test(end)));
  const isSender = (end) => end.kind === 'sender';
  const isReader = (end) => end.kind === 'receiver' && !end.inSet;
  const hasRoom = () => model.ends.size < MAX_ENDS;
  const withEnd = (test, step) => () => {
    const end = pickEnd(test);
    return end !== undefined && step(end, end.holder);
  };

  async function send(sender, agent, count = pick([1, 1, 1, 3, 12, 200])) {
    const movable = model.heldBy(agent).filter((end) => end !== sender && !end.inSet);
    const messages = [];
    const expected = [];
    while (messages.length < count) {
      const chosen = below(count + 1) === 0 ? movable.filter(() => below(3) === 0) : [];
      const ends = chosen.filter(
        (end) => end.holder === agent && !model.wouldSwallow(sender.channel, end),
      );
      const id = model.newId();
      expected.push(model.send(sender, { id, ends }));
      messages.push({ id, size: count > 12 ? below(400) : size(), ends: ends.map((e) => e.id) });
    }
    assert.deepEqual(await agent.ask('send', sender.id, messages), expected);
  }

  /** Under gVisor those close once their sender's event loop has turned, and they can be nested. */
  async function releaseUnreadEnds() {
    if (!process.env.IPC_CHANNEL_UNDER_GVISOR) return;
    for (let depth = 0; depth < 4; depth++) await Promise.all(agents.map((a) => a.ask('turn')));
  }

  async function close(end, agent) {
    model.close(end);
    await agent.ask('close', end.id);
    if (!isSender(end)) await releaseUnreadEnds();
  }

  function checkSelections(agent, selections) {
    const actual = new Map();
    for (const [id, outcome] of selections) actual.set(id, [...(actual.get(id) ?? []), outcome]);
    const expected = new Map();
    for (const member of model.heldBy(agent).filter((end) => end.inSet)) {
      const outcomes = [];
      while (member.channel.queue.length > 0) outcomes.push(model.receive(member));
      if (member.channel.senders === 0) {
        outcomes.push(model.receive(member));
        model.close(member);
      }
      if (outcomes.length > 0) expected.set(member.id, outcomes);
    }
    assert.deepEqual(actual, expected);
  }

  /** Another process sends to a receiver that is waiting, or closes the last sender. */
  async function wake(sender, agent) {
    const { receiver, senders } = sender.channel;
    const order = receiver.inSet ? ['select', true] : [pick(['recv', 'recvSync']), receiver.id];
    const wakeUp = async () => {
      if (below(2) === 0) await sleep(1);
      await (senders === 1 && below(4) === 0 ? close(sender, agent) : send(sender, agent, 1));
    };
    const [outcome] = await Promise.all([receiver.holder.ask(...order), wakeUp()]);
    if (receiver.inSet) checkSelections(receiver.holder, outcome);
    else assert.deepEqual(outcome, model.receive(receiver));
  }

  const isIdle = ({ channel }) => channel.queue.length === 0 && channel.senders > 0;
  function canWake({ kind, holder, channel: { receiver } }) {
    if (kind !== 'sender' || !agents.includes(receiver?.holder) || receiver.holder === holder)
      return false;
    const waiting = receiver.inSet ? model.heldBy(receiver.holder).filter((e) => e.inSet) : [];
    return [receiver, ...waiting].every(isIdle);
  }

  const changeMembership = (order) => (end, agent) => {
    end.inSet = order === 'add';
    return agent.ask(order, end.id);
  };

  return {
    create() {
      const agent = pick(agents);
      return hasRoom() && agent.ask('create', ...model.create(agent, agent).map((end) => end.id));
    },
    async connect() {
      if (!hasRoom()) return false;
      const [sender, receiver] = model.create(pick(agents), pick(agents));
      await sender.holder.ask('connect', await receiver.holder.ask('listen'), sender.id);
      await receiver.holder.ask('accept', receiver.id);
    },
    clone: withEnd(
      isSender,
      (end, agent) => hasRoom() && agent.ask('clone', end.id, model.clone(end).id),
    ),
    close: withEnd((end) => !end.inSet, close),
    tidy: withEnd(
      (end) => !end.inSet && (isSender(end) ? !end.channel.receiver : end.channel.senders === 0),
      close,
    ),
    send: withEnd(isSender, send),
    receive: withEnd(isReader, async (end, agent) => {
      const length = pick([1, 5, end.channel.queue.length + 1]);
      const expected = Array.from({ length }, () => model.receive(end));
      assert.deepEqual(await agent.ask('tryRecv', end.id, length), expected);
    }),
    wake: withEnd(canWake, wake),
    add: withEnd(isReader, changeMembership('add')),
    remove: withEnd((end) => end.inSet, changeMembership('remove')),
    select: withEnd(
      (end) => end.inSet,
      async (_, agent) => checkSelections(agent, await agent.ask('select', false)),
    ),
    async kill() {
      const index = below(agents.length);
      await agents[index].kill();
      for (const end of model.heldBy(agents[index])) model.close(end);
      [agents[index]] = await Promise.all([startAgent(), sleep(DEATH_NOTICE + 1)]);
      await releaseUnreadEnds();
    },
  };
}

const WEIGHTS = {
  ...{ create: 15, connect: 15, clone: 30, close: 10, tidy: 15, send: 90, receive: 70 },
  ...{ wake: 30, add: 6, remove: 6, select: 12, kill: 1 },
};

/** Plays `count` steps that depend on `seed` alone, and gives how many there were of each. */
async function runModel(seed, count) {
  const random = seeded(seed);
  const agents = await Promise.all(Array.from({ length: AGENTS }, startAgent));
  const steps = stepsOf(new Model(), agents, random);
  const names = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));
  const played = Object.fromEntries(Object.keys(steps).map((name) => [name, 0]));
  let step = 0;
  try {
    while (step < count) {
      const name = random.pick(names);
      if ((await steps[name]()) === false) continue;
      played[name]++;
      step++;
    }
    for (const agent of agents) {
      assert.deepEqual(await agent.ask('closeAll'), agent.baseline, 'An agent leaked handles.');
    }
    return played;
  } catch (cause) {
    throw new Error(`Step ${step} of seed ${seed} went wrong: ${cause.message}`, { cause });
  } finally {
    await Promise.all(agents.map((agent) => agent.kill()));
  }
}

module.exports = { runModel };
