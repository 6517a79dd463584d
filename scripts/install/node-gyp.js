// Runs node-gyp against the headers of the running Node, so that a build needs no network.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..', '..');
const nodeFolder = path.dirname(fs.realpathSync(process.execPath));

/** node-gyp's `nodedir`, or undefined where Node was installed without headers, as on Windows. */
function headerFolder() {
  const prefix = path.dirname(nodeFolder);
  return fs.existsSync(path.join(prefix, 'include', 'node', 'node_api.h')) ? prefix : undefined;
}

/** The node-gyp that a script in `folder` would find. */
function nodeGypSeenFrom(folder) {
  try {
    return require.resolve('node-gyp/bin/node-gyp.js', { paths: [folder] });
  } catch {
    return undefined;
  }
}

function findNodeGyp() {
  // Homebrew and Debian keep npm apart from Node, and link to it from the PATH.
  const linkedNpms = (process.env.PATH ?? '')
    .split(path.delimiter)
    .map((folder) => path.join(folder, 'npm'))
    .filter((file) => fs.existsSync(file))
    .map((file) => path.dirname(fs.realpathSync(file)));
  const bundledNpms = [path.join(nodeFolder, '..', 'lib'), nodeFolder].map((prefix) =>
    path.join(prefix, 'node_modules', 'npm'),
  );
  const found = [
    path.join(root, 'node_modules', 'node-gyp', 'bin', 'node-gyp.js'),
    process.env.npm_config_node_gyp,
    ...[...bundledNpms, ...linkedNpms].map(nodeGypSeenFrom),
  ].find((file) => file && fs.existsSync(file));
  if (!found) throw new Error('node-gyp was not found. Install npm, which includes it.');
  return found;
}

function nodeGyp(args) {
  const headers = headerFolder() ? [`--nodedir=${headerFolder()}`] : [];
  execFileSync(
    process.execPath,
    [findNodeGyp(), '--loglevel=error', '--jobs=max', ...headers, ...args],
    // The compiler's progress goes to stderr, which leaves stdout to the command being set up.
    { cwd: root, stdio: ['ignore', 2, 2] },
  );
}

module.exports = { nodeGyp };
