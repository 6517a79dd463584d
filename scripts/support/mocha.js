const { spawnSync } = require('node:child_process');
const { root } = require('./root');

/** Runs mocha in the package's root on the given Node, and returns whether it passed. */
function mocha(args, { node = process.execPath, env = {} } = {}) {
  const options = { cwd: root, env: { ...process.env, ...env }, stdio: 'inherit' };
  return spawnSync(node, [require.resolve('mocha/bin/mocha.js'), ...args], options).status === 0;
}

/** Brings dependencies, dist/ and the addon up to date. */
function setUp(...options) {
  const setup = [require.resolve('../setup'), ...options];
  if (spawnSync(process.execPath, setup, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
}

/** The same without the addon. */
const setUpLibrary = () => setUp('--lib-only');

module.exports = { mocha, setUp, setUpLibrary };
