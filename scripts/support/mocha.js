const { spawnSync } = require('node:child_process');
const { root } = require('./root');

/** Runs mocha in the package's root on the given Node, and returns whether it passed. */
function mocha(args, { node = process.execPath, env = {} } = {}) {
  const options = { cwd: root, env: { ...process.env, ...env }, stdio: 'inherit' };
  return spawnSync(node, [require.resolve('mocha/bin/mocha.js'), ...args], options).status === 0;
}

/** Brings dependencies and dist/ up to date. */
function setUpLibrary() {
  const setup = [require.resolve('../setup'), '--lib-only'];
  if (spawnSync(process.execPath, setup, { stdio: 'inherit' }).status !== 0) process.exit(1);
}

module.exports = { mocha, setUpLibrary };
