// npm run bench -- [WORKLOAD...] [--runs=7] [--only=TEXT] [--write]
//
// --only keeps the contenders whose names match. --write puts the results in docs/.

const { execFileSync, spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { npm } = require('../scripts/support/npm');
const { drawChart } = require('./chart');
const { RUST, SOCKET } = require('./define');
const { toMarkdown, toText } = require('./report');
const { summarize, summarizeGroups } = require('./results');

const workloads = fs
  .readdirSync(path.join(__dirname, 'workloads'))
  .flatMap((file) => require(`./workloads/${file}`));

const LONGEST_RUN_MS = 60_000;
// It doubles the time that Node takes to start, which would hide what a spawn adds.
delete process.env.NODE_EXTRA_CA_CERTS;

const { values: options, positionals: chosen } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '7' },
    only: { type: 'string', default: '' },
    write: { type: 'boolean' },
  },
});
const runs = Number(options.runs);

function installNodePeers() {
  const names = Object.keys(require('./package.json').dependencies);
  if (names.every((name) => fs.existsSync(path.join(__dirname, 'node_modules', name)))) return;
  npm(['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: __dirname });
}

/** Returns whether the Rust peer is there. */
function buildRustPeer() {
  const cargo = spawnSync('cargo', ['build', '--release', '--quiet'], {
    cwd: path.join(__dirname, 'rust'),
    stdio: 'inherit',
  });
  if (cargo.status !== 0) console.error('Leaving out the Rust crate, which needs cargo.');
  return cargo.status === 0;
}

function sample([command, ...args], mayRepeat) {
  const settings = {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: LONGEST_RUN_MS,
    killSignal: 'SIGKILL',
  };
  try {
    return JSON.parse(execFileSync(command, args.map(String), settings));
  } catch (error) {
    if (error.code !== 'ETIMEDOUT' || !mayRepeat) throw error;
    console.error(`This hung, and is run again: ${args.join(' ')}`);
    return sample([command, ...args], false);
  }
}

async function withBusyCores(work) {
  const spin =
    'for (const parent = process.ppid, end = Date.now() + 3e5; Date.now() < end && process.ppid === parent; );';
  const spinners = os.cpus().map(() => spawn(process.execPath, ['-e', spin]));
  try {
    return work();
  } finally {
    await Promise.all(spinners.map((spinner) => (spinner.kill(), once(spinner, 'exit'))));
  }
}

function measure(workload, hasRust, progress) {
  const wanted = RegExp(options.only);
  const contenders = Object.entries(workload.contenders).filter(
    ([name]) => wanted.test(name) && (hasRust || name !== RUST),
  );
  const samples = Object.fromEntries(contenders.map(([name]) => [name, []]));
  // Interleaved, so that a slow spell of the machine falls on all alike.
  for (let run = 1; run <= runs; run++) {
    for (const [name, command] of contenders) {
      if (process.stderr.isTTY)
        process.stderr.write(`${progress}, run ${run} of ${runs}: ${name}\x1b[K\r`);
      // That peer's rare hang should not cost the whole run.
      samples[name].push(sample(command, name === SOCKET));
    }
  }
  if (process.stderr.isTTY) process.stderr.write('\x1b[K');
  return samples;
}

async function writeDocs(results) {
  const docs = path.join(__dirname, '..', 'docs');
  const file = path.join(docs, 'benchmarks.md');
  const between = /(?<=<!-- results -->)[^]*(?=<!-- end of results -->)/;
  const page = fs
    .readFileSync(file, 'utf8')
    .replace(between, () => `\n\n${toMarkdown(results, runs)}\n\n`);
  fs.writeFileSync(file, await require('prettier').format(page, { parser: 'markdown' }));
  fs.writeFileSync(path.join(docs, 'benchmarks.svg'), drawChart(results));
}

async function main() {
  const ids = workloads.map(({ id }) => id);
  if (!chosen.every((id) => ids.includes(id)))
    throw new Error(`The workloads are: ${ids.join(', ')}.`);
  if (options.write && (chosen.length > 0 || options.only))
    throw new Error('--write needs a whole run.');
  const selected = workloads.filter(
    ({ id, needsLinux, prepare = () => true }) =>
      (chosen.length === 0 || chosen.includes(id)) &&
      (!needsLinux || process.platform === 'linux') &&
      prepare() !== false,
  );
  installNodePeers();
  const wantsRust =
    RegExp(options.only).test(RUST) && selected.some(({ contenders }) => RUST in contenders);
  const hasRust = wantsRust && buildRustPeer();
  const results = [];
  for (const [index, workload] of selected.entries()) {
    const progress = `[${index + 1}/${selected.length}] ${workload.id}`;
    console.error(progress);
    const work = () => measure(workload, hasRust, progress);
    const summaries = summarize(
      workload,
      workload.withBusyCores ? await withBusyCores(work) : work(),
    );
    for (const summary of summaries) console.log(toText(summary));
    results.push(...summaries);
  }
  for (const group of summarizeGroups(results)) {
    console.log(toText(group));
    results.splice(results.findLastIndex((result) => result.group === group.of) + 1, 0, group);
  }
  const verdicts = results
    .flatMap((result) => result.verdicts)
    .filter(({ isMet }) => isMet !== undefined);
  console.log(`${verdicts.filter(({ isMet }) => isMet).length} of ${verdicts.length} targets met.`);
  if (options.write) await writeDocs(results);
}

main();
