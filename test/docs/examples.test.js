const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startNode } = require('../support/peer');
const { itAcrossProcesses, suite } = require('../support/suite');
const { pages, read, root } = require('./pages');

const outputs = {
  'hello.mjs': [
    /says: hello from shared memory/,
    /24 bytes in place: HELLO FROM SHARED MEMORY/,
    /hung up/,
  ],
  'answers.mjs': [
    /^child_process.fork +[\d,]+ calls a second\nipc-channel +[\d,]+ calls a second, [\d.]+x\n$/,
  ],
  'plugin-host.mjs': [
    /<p>one<\/p>\ncould not render poison\nrestarting after ERR_SPAWN_CRASHED\n[^]*<p>two<\/p>\n$/,
  ],
  'http-pool.mjs': [/^(\d+) served, \d+ shed\nstopped after \1 tasks\n$/],
  'fan-in.mjs': [/^5133 primes from 0/m, /^4459 primes from 50000/m, /^4256 primes from 100000/m],
  'event-bus.mjs': [
    /shop orders a teapot[^]*shop is closing/,
    /depot is open[^]*depot orders two cups/,
    /has gone\n$/,
  ],
  'service.mjs': [
    /red got ticket/,
    /green got ticket/,
    /blue got ticket/,
    /handed out 6 tickets\n$/,
  ],
  'frames.mjs': [/^60 of 60 frames/],
  'bincode.mjs': [/Circle \(000000000000803f/, /has area 6\n$/],
  'timeout.mjs': [/^4 characters: true\n61 characters: gave up\n$/],
  'pool-progress.mjs': [/^(\d+%\n){7}100%\n33860 primes below 400000\n$/],
  'crash-isolation.mjs': [/^one: ONE\npoison: crashed \(\w+\)\ntwo: TWO\n$/],
};

suite('examples', () => {
  // The folder rust/ needs cargo, so test/rust runs it.
  const names = fs.readdirSync(path.join(root, 'examples')).filter((name) => name !== 'rust');
  for (const name of names) {
    itAcrossProcesses(`runs ${name}`, async () => {
      const output = await startNode([path.join(root, 'examples', name)]).finished();
      for (const pattern of outputs[name]) assert.match(output, pattern);
    });
  }
});

suite('docs', () => {
  // Inside the package, so that they can import it by name.
  const folder = path.join(root, '.cache', `docs-${process.pid}`);
  before(() => fs.mkdirSync(folder, { recursive: true }));
  after(() => fs.rmSync(folder, { recursive: true }));

  for (const page of pages) {
    const blocks = [...read(page).matchAll(/^```js\n([^]*?)^```/gm)];
    for (const [index, [, source]] of blocks.entries()) {
      itAcrossProcesses(`runs example ${index + 1} of ${page}`, async () => {
        const file = path.join(folder, `${page.replaceAll('/', '-')}-${index}.mjs`);
        fs.writeFileSync(file, source);
        const output = await startNode([file], { cwd: folder }).finished();
        // A comment at the end of a console.log line is a promise of what it prints.
        for (const [, promised] of source.matchAll(/console\.log\(.*\); \/\/ (.*)/g)) {
          assert.ok(output.includes(promised), `${JSON.stringify(output)} lacks ${promised}`);
        }
      });
    }
  }
});
