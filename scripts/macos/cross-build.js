// Compiles and links the addon for macOS, on any system: node scripts/macos/cross-build.js [ARCH]
const { execFileSync } = require('node:child_process');
const { compile, compileAddon } = require('../support/compile');
const { libuvFlags } = require('../support/libuv');
const { zig } = require('../support/zig');

const CPUS = { arm64: 'aarch64', x64: 'x86_64' };

function compilerFor(arch) {
  if (!Object.hasOwn(CPUS, arch)) throw new RangeError(`macOS has arm64 and x64, not ${arch}.`);
  return [zig(), 'c++', '-target', `${CPUS[arch]}-macos.11.0`];
}

const LINK_FLAGS = [
  // The loader finds Node-API in the host. The price is that any made-up symbol links too.
  ...['-undefined', 'dynamic_lookup'],
  // Or else the file would carry the path it was built at.
  '-Wl,-install_name,@rpath/ipc_channel.node',
  // Room for the signature of an app that bundles the file.
  '-Wl,-headerpad_max_install_names',
  ...['-O2', '-s', '-Wl,-dead_strip'],
];

/** Throws unless each symbol that `file` imports is libSystem's or Node-API's. */
function checkImports(file) {
  const { js_native_api_symbols: engine, node_api_symbols: runtime } =
    require('node-api-headers').symbols.v8;
  const nodeApi = new Set([...engine, ...runtime].map((name) => `_${name}`));
  const listing = execFileSync('llvm-nm', ['-m', '-u', file], { encoding: 'utf8' });
  const strangers = listing
    .trim()
    .split('\n')
    .filter((line) => !line.endsWith('(from libSystem)'))
    .map((line) => /external (\S+)/.exec(line)?.[1] ?? line)
    .filter((name) => !nodeApi.has(name));
  if (strangers.length > 0) throw new Error(`${file} imports unknown symbols: ${strangers}`);
}

/** Builds and checks the addon for `arch`, arm64 or x64, and resolves to its path. */
async function buildMacosAddon(arch, output = `.cache/darwin-${arch}/ipc_channel.node`) {
  const file = await compileAddon({
    backend: 'macos',
    compiler: compilerFor(arch),
    flags: ['-g0', ...libuvFlags()],
    linkFlags: LINK_FLAGS,
    output,
  });
  checkImports(file);
  return file;
}

/** Builds `source` into a library as the addon is built, and resolves to its path. */
function buildMacosLibrary(arch, source, output) {
  const linkFlags = ['-shared', ...LINK_FLAGS];
  return compile({
    compiler: compilerFor(arch),
    sources: [source],
    flags: ['-O2'],
    linkFlags,
    output,
  });
}

async function main(only) {
  for (const arch of only ? [only] : Object.keys(CPUS)) console.log(await buildMacosAddon(arch));
}

module.exports = { buildMacosAddon, buildMacosLibrary, checkImports };
if (require.main === module) main(process.argv[2]);
