// Cross-builds every prebuild and packs ipc-channel-VERSION.tgz at the root.
// zig comes from PyPI. The rest is Debian's g++-mingw-w64-x86-64-posix, binutils and llvm.
const fs = require('node:fs');
const path = require('node:path');
const { name, version } = require('../package.json');
const { setUpLibrary } = require('./support/mocha');
const { dropStalePrebuilds } = require('./support/prebuilds');
const { root } = require('./support/root');
const { npm } = require('./support/npm');
const { timed } = require('./support/timed');

const tarball = path.join(root, `${name}-${version}.tgz`);

/** Each file under prebuilds/, with the function that builds it. */
function builders() {
  // These need the dev dependencies, which a fresh clone gets only from setUpLibrary.
  const { LINUX_TARGETS, crossBuildLinux } = require('./linux/cross-build');
  const { buildMacosAddon } = require('./macos/cross-build');
  const { buildWindowsAddon } = require('./windows/build');
  return [
    ...Object.entries(LINUX_TARGETS).map(([file, target]) => [
      file,
      (output) => crossBuildLinux(target, output),
    ]),
    ...['x64', 'arm64'].flatMap((arch) => [
      [`darwin-${arch}/ipc_channel.node`, (output) => buildMacosAddon(arch, output)],
      [`win32-${arch}/ipc_channel.node`, (output) => buildWindowsAddon(output, arch)],
    ]),
  ];
}

async function buildPackage() {
  setUpLibrary();
  fs.rmSync(tarball, { force: true });
  dropStalePrebuilds();
  for (const [file, build] of builders()) {
    // Built aside, since a linker may leave more files than the one.
    const built = await timed(file, () => build(`.cache/prebuilds/${file}`));
    fs.cpSync(built, path.join(root, 'prebuilds', file));
  }
  npm(['pack', '--loglevel=error'], { cwd: root });
}

module.exports = { buildPackage };
if (require.main === module) buildPackage();
