// Brings a checkout up to date: dependencies if they are missing, and dist/ and the addon if they
// are stale.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { nodeGyp } = require('./install/node-gyp');
const { npm } = require('./support/npm');
const { root } = require('./support/root');

/** Names, sizes and times of every file under `sources`, so that a removed file counts too. */
function fingerprint(sources) {
  return sources.flatMap((source) => {
    const stats = fs.statSync(source);
    if (!stats.isDirectory()) return [`${source} ${stats.size} ${stats.mtimeMs}`];
    return fingerprint(fs.readdirSync(source).map((name) => path.join(source, name)));
  });
}

function whenChanged(stampFile, inputs, build) {
  const stamp = inputs.join('\n');
  if (fs.existsSync(stampFile) && fs.readFileSync(stampFile, 'utf8') === stamp) return;
  fs.rmSync(stampFile, { force: true });
  build();
  fs.writeFileSync(stampFile, stamp);
}

function runScript(script, ...args) {
  execFileSync(process.execPath, [require.resolve(script), ...args], { stdio: ['ignore', 2, 2] });
}

function buildLibrary() {
  console.error('Compiling the TypeScript...');
  runScript('typescript/bin/tsc');
  fs.rmSync('dist', { recursive: true, force: true });
  runScript('rollup/dist/bin/rollup', '--config', '--silent');
}

function buildAddon() {
  console.error('Compiling the addon...');
  nodeGyp(['configure', 'build']);
}

process.chdir(root);
if (!fs.existsSync(path.join('node_modules', 'typescript'))) {
  console.error('Installing dependencies...');
  npm(['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: root });
}
whenChanged(
  path.join('dist', '.stamp'),
  fingerprint(['lib', 'tsconfig.json', 'rollup.config.mjs', 'package.json']),
  buildLibrary,
);
if (!process.argv.includes('--lib-only')) {
  const settings = [process.env.IPC_CHANNEL_BACKEND, process.env.IPC_CHANNEL_WERROR];
  const inputs = [...fingerprint(['native', 'binding.gyp']), ...settings];
  whenChanged(path.join('build', '.stamp'), inputs, buildAddon);
}
