// Pinned tools from npm and PyPI that only some scripts need, installed on first use.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const path = require('node:path');
const { cachedTool } = require('./cache');
const { npm } = require('./npm');

function installFromNpm(label, specs, ...options) {
  const folder = cachedTool(label, (prefix) => {
    const quiet = ['--ignore-scripts', '--no-audit', '--loglevel=error'];
    npm(['install', ...quiet, ...options, `--prefix=${prefix}`, ...specs]);
  });
  return path.join(folder, 'node_modules');
}

/** The folder of an npm package, which may be meant for another system. */
function npmTool(name, version) {
  const label = `${name.replace(/^@/, '').replace('/', '-')}-${version}`;
  const modules = installFromNpm(label, [`${name}@${version}`], '--force', '--no-bin-links');
  return path.join(modules, name);
}

/** A node_modules with these packages, each given as NAME@VERSION, and with their commands. */
function npmTools(label, specs) {
  const digest = createHash('sha256').update(specs.join()).digest('hex').slice(0, 8);
  return installFromNpm(`${label}-${digest}`, specs);
}

/**
 * The folder into which a wheel was unpacked. `platform` picks another system's wheel, and
 * `adapt(folder)` runs once after the download.
 */
function pipTool(name, version, { platform, adapt } = {}) {
  return cachedTool([name, version, platform].filter(Boolean).join('-'), (target) => {
    const options = ['--quiet', '--no-compile', '--only-binary=:all:', `--target=${target}`];
    if (platform) options.push(`--platform=${platform}`);
    execFileSync('python3', ['-m', 'pip', 'install', ...options, `${name}==${version}`], {
      env: { ...process.env, PIP_ROOT_USER_ACTION: 'ignore' },
      stdio: ['ignore', 2, 2],
    });
    adapt?.(target);
  });
}

module.exports = { npmTool, npmTools, pipTool };
