// The folder prebuilds/, in prebuildify's layout: PLATFORM-ARCH/ipc_channel[.LIBC].node.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./root');

const folder = path.join(root, 'prebuilds');

function ownPrebuildPath() {
  const libc = process.report.getReport().header.glibcVersionRuntime ? 'glibc' : 'musl';
  const name = process.platform === 'linux' ? `ipc_channel.${libc}.node` : 'ipc_channel.node';
  return path.join(folder, `${process.platform}-${process.arch}`, name);
}

function digestOfSources() {
  const names = fs.readdirSync(path.join(root, 'native'), { recursive: true }).sort();
  const hash = createHash('sha256');
  for (const name of ['binding.gyp', ...names.map((each) => path.join('native', each))]) {
    const file = path.join(root, name);
    if (fs.statSync(file).isFile()) hash.update(`${name}\0`).update(fs.readFileSync(file));
  }
  return hash.digest('hex');
}

/** Empties the folder if it was built from other sources, so that no stale binary gets packed. */
function dropStalePrebuilds() {
  const stampFile = path.join(folder, '.stamp');
  const stamp = digestOfSources();
  if (fs.existsSync(stampFile) && fs.readFileSync(stampFile, 'utf8') === stamp) return;
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder);
  fs.writeFileSync(stampFile, stamp);
}

module.exports = { dropStalePrebuilds, ownPrebuildPath };
