// Compiles and links C++ without node-gyp, for any compiler that takes GCC's options.
const { execFile } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');
const { sourcesOf } = require('../../native/sources');
const { root } = require('./root');

const objectFolder = path.join(root, '.cache', 'objects');
const COMMON_FLAGS = ['-std=c++20', '-Wall', '-Wextra', '-Werror', '-Inative'];

function digest(parts) {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('hex').slice(0, 20);
}

function read(file) {
  const absolute = path.resolve(root, file);
  return fs.existsSync(absolute) ? fs.readFileSync(absolute) : '';
}

async function run([command, ...args]) {
  const { stderr } = await promisify(execFile)(command, args, { cwd: root, maxBuffer: Infinity });
  process.stderr.write(stderr);
}

/** The source and the headers that the compiler named in a make-style dependency file. */
function inputsOf(dependencyFile) {
  const rule = String(read(dependencyFile)).replace(/\\\r?\n/g, ' ');
  const names = rule.slice(rule.indexOf(': ') + 1).match(/(?:\\ |\S)+/g) ?? [];
  return names.map((name) => name.replaceAll('\\ ', ' '));
}

async function compileObject(command, source) {
  const base = path.join(
    objectFolder,
    `${path.parse(source).name}-${digest([...command, source])}`,
  );
  const stamp = () => digest([source, ...inputsOf(`${base}.d`)].map(read));
  if (String(read(`${base}.stamp`)) !== stamp()) {
    fs.rmSync(`${base}.stamp`, { force: true });
    await run([...command, '-MMD', '-MF', `${base}.d`, '-c', source, '-o', `${base}.o`]);
    fs.writeFileSync(`${base}.stamp`, stamp());
  }
  return `${base}.o`;
}

async function mapInParallel(items, work) {
  const results = [];
  const queue = items.entries();
  const drain = async () => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: os.availableParallelism() }, drain));
  return results;
}

/**
 * Builds `output` and resolves to its absolute path. Only what changed is compiled again.
 * `compiler` is a command with its first arguments, such as `[zig(), 'c++', '-target', ...]`.
 * Relative paths start at the package's root. C++20, -Werror and -Inative are implied.
 */
async function compile({ compiler, sources, flags = [], linkFlags = [], output }) {
  const target = path.resolve(root, output);
  fs.mkdirSync(objectFolder, { recursive: true });
  fs.mkdirSync(path.dirname(target), { recursive: true });
  const command = [...compiler, ...COMMON_FLAGS, ...flags];
  const objects = await mapInParallel(sources, (source) => compileObject(command, source));
  await run([...compiler, ...objects, ...linkFlags, '-o', target]);
  return target;
}

/** The defines that every system shares, which are the first list of them in binding.gyp. */
function addonDefines() {
  const [, list] = /'defines': \[([^\]]*)\]/.exec(read('binding.gyp'));
  return [...list.matchAll(/^\s*'(.+)',$/gm)].map(([, define]) => `-D${define}`);
}

/**
 * One source that includes a whole folder's. Parsing the headers once makes a build several times
 * quicker, at the price that file-local names must differ within the folder.
 */
function joinSources(folder) {
  const file = path.join(objectFolder, `all-${folder}.cc`);
  const includes = sourcesOf(folder).map(
    (source) => `#include "${source.slice('native/'.length)}"\n`,
  );
  fs.mkdirSync(objectFolder, { recursive: true });
  if (String(read(file)) !== includes.join('')) fs.writeFileSync(file, includes.join(''));
  return file;
}

/** Builds the addon on `backend`. The rest is as for `compile`, and adds to what any addon needs. */
function compileAddon({ backend, sources = [], flags = [], linkFlags = [], ...rest }) {
  const headers = [require('node-api-headers').include_dir, 'node_modules/node-addon-api'];
  return compile({
    ...rest,
    sources: [
      ...['binding', 'core'].map(joinSources),
      ...sourcesOf(`platform/${backend}`),
      ...sources,
    ],
    flags: [
      ...['-O2', '-fPIC', '-fvisibility=hidden', '-fvisibility-inlines-hidden'],
      ...['-DBUILDING_NODE_EXTENSION', ...addonDefines()],
      ...headers.flatMap((folder) => ['-isystem', folder]),
      ...flags,
    ],
    linkFlags: ['-shared', ...linkFlags],
  });
}

module.exports = { compile, compileAddon };
