// An HTTP server that hashes passwords in a pool, sheds load, and shuts down cleanly.
// It sends itself a burst of requests and stops. With --serve it runs until Ctrl-C or SIGTERM.
import { scryptSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { isSpawned, Pool, task } from 'ipc-channel/process';

const hash = task(import.meta.url, (text) => scryptSync(text, 'example', 16).toString('hex'));

const STATUS = { ERR_SPAWN_QUEUE_FULL: 503, ERR_SPAWN_POOL_CLOSED: 503, ERR_SPAWN_TIMEOUT: 504 };

// The workers load this file too, to find the task.
if (!isSpawned) {
  const pool = new Pool({ size: 2, maxQueue: 2, timeout: 10_000 });
  const server = createServer(async (request, response) => {
    try {
      response.end(await pool.run(hash, [request.url]));
    } catch (error) {
      response.writeHead(STATUS[error.code] ?? 500, { 'retry-after': 1 }).end();
    }
  });
  await pool.ready();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;

  const stop = async () => {
    server.close();
    // Requests that were accepted get their answers, unless that takes too long.
    await pool.shutdown({ timeout: 20_000 }).catch(() => pool.kill());
    server.closeIdleConnections();
    console.log(`stopped after ${pool.stats.completed} tasks`);
  };
  process.once('SIGINT', stop).once('SIGTERM', stop);

  if (process.argv.includes('--serve')) {
    console.log(`listening on ${url}`);
  } else {
    const ask = async (_, index) =>
      (await once(get(url + index), 'response'))[0].resume().statusCode;
    const statuses = await Promise.all(Array.from({ length: 20 }, ask));
    const count = (status) => statuses.filter((each) => each === status).length;
    console.log(`${count(200)} served, ${count(503)} shed`);
    await stop();
  }
}
