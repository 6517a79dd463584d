// Builds the Linux prebuilds with zig, so that they need no libstdc++ and no recent glibc.
const { execFileSync } = require('node:child_process');
const { compileAddon } = require('../support/compile');
const { libuvFlags } = require('../support/libuv');
const { zig } = require('../support/zig');

const GLIBC_MINOR = 28;
const LINUX_TARGETS = {
  'linux-x64/ipc_channel.glibc.node': `x86_64-linux-gnu.2.${GLIBC_MINOR}`,
  'linux-x64/ipc_channel.musl.node': 'x86_64-linux-musl',
  'linux-arm64/ipc_channel.glibc.node': `aarch64-linux-gnu.2.${GLIBC_MINOR}`,
  'linux-arm64/ipc_channel.musl.node': 'aarch64-linux-musl',
};

/**
 * What keeps an addon from loading on the oldest glibc. A function that the target's glibc lacks
 * still links, as a symbol without a version.
 */
function glibcProblems(file) {
  const options = ['--wide', '--dynamic', '--dyn-syms', file];
  const listing = execFileSync('readelf', options, { encoding: 'utf8' });
  const matches = (pattern) => [...listing.matchAll(pattern)].map((match) => match[1]);
  const symbols = matches(/GLOBAL +\w+ +UND (\S+)/g);
  if (symbols.length === 0) return ['no imports could be read'];
  const isOldEnough = (symbol) => Number(/@GLIBC_2\.(\d+)/.exec(symbol)?.[1]) <= GLIBC_MINOR;
  return [
    ...symbols.filter((symbol) => !/^(napi|node_api|uv)_/.test(symbol) && !isOldEnough(symbol)),
    ...matches(/NEEDED.*\[(.+)\]/g).filter(
      (name) => !/^(ld-linux|lib(c|m|dl|rt|pthread)\.)/.test(name),
    ),
  ];
}

async function crossBuildLinux(target, output) {
  const file = await compileAddon({
    backend: 'linux',
    compiler: [zig(), 'c++', '-target', target],
    flags: ['-g0', ...libuvFlags()],
    linkFlags: ['-O2', '-s', '-Wl,--gc-sections', '-Wl,--version-script=scripts/linux/exports.map'],
    output,
  });
  const problems = target.includes('-gnu') ? glibcProblems(file) : [];
  if (problems.length > 0)
    throw new Error(`${output} needs more than glibc 2.${GLIBC_MINOR}: ${problems.join(', ')}`);
  return file;
}

module.exports = { LINUX_TARGETS, crossBuildLinux, glibcProblems };
