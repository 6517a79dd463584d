// Request and answer as programs write it: a Map of pending ids, and an async handler.
const { payloadOf } = require('../payloads');
const { watchPromptness } = require('../promptness');
const { check, createMeter } = require('../timing');
const { runPair } = require('../transports');

const [transport, workText = 0, isWatched] = process.argv.slice(2);
const workMs = Number(workText) / 1000;
const { make, isRight } = payloadOf('objects');

/** Gives the time that it took, in ms. */
function work() {
  if (workMs === 0) return 0;
  for (const start = performance.now(); ;) {
    const spent = performance.now() - start;
    if (spent >= workMs) return spent;
  }
}

const handle = async (request) => request.id + request.tags.length;

runPair(transport, {
  async measure(end) {
    const pending = new Map();
    end.listen((answer) => {
      pending.get(answer.id)(answer);
      pending.delete(answer.id);
    });
    const call = (request) =>
      new Promise((resolve) => {
        pending.set(request.id, resolve);
        end.send(request);
      });

    const delays = isWatched && (await watchPromptness());
    const meter = createMeter();
    let id = 0;
    let worked = 0;
    while (!meter.isDone) {
      const { result, spent } = await call(make(id));
      check(result === id + 2);
      worked += spent + work();
      if (++id % 50 === 0) meter.add(50);
    }
    const rate = await meter.rate;
    return { rate, overhead: 1e6 / rate - (1000 * worked) / id, ...(delays && delays()) };
  },
  serve(end) {
    let count = 0;
    end.listen(async (request) => {
      check(isRight(request, count++));
      const result = await handle(request);
      end.send({ id: request.id, result, spent: work() });
    });
  },
});
