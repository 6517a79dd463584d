// A user's project: a folder outside the checkout, with no npm settings but the registry.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { root } = require('../../scripts/support/root');
const { npm } = require('../../scripts/support/npm');

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-package-')));
after(() => fs.rmSync(scratch, { recursive: true }));

const npmSetting = (name) => String(npm(['config', 'get', name], { stdio: 'pipe' })).trim();
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_|IPC_CHANNEL_|NODE_(PATH|OPTIONS))/i.test(name),
);
const pathFolders = process.env.PATH.split(path.delimiter).filter(
  (folder) => !folder.includes('node_modules'),
);

/** Its home is empty, so anything that node-gyp downloads shows up there. */
const home = path.join(scratch, 'home');
fs.mkdirSync(home);
const userEnv = {
  ...Object.fromEntries(inherited),
  PATH: pathFolders.join(path.delimiter),
  HOME: home,
  XDG_CACHE_HOME: path.join(home, '.cache'),
  npm_config_registry: npmSetting('registry'),
  npm_config_cache: npmSetting('cache'),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

/** A PATH with what a package manager needs, and no compiler, make or Python. */
function barePath() {
  const bin = fs.mkdtempSync(path.join(scratch, 'bin-'));
  for (const name of ['node', 'npm', 'sh']) {
    const found = pathFolders.map((folder) => path.join(folder, name)).find(fs.existsSync);
    fs.symlinkSync(found, path.join(bin, name));
  }
  return bin;
}

class Project {
  constructor({ compiler = false } = {}) {
    // The space catches paths that reach a shell or make unquoted.
    this.folder = fs.mkdtempSync(path.join(scratch, 'my project-'));
    this.env = compiler ? userEnv : { ...userEnv, PATH: barePath() };
    fs.writeFileSync(this.path('package.json'), '{ "private": true }');
    for (const source of ['examples', 'test/package/fixtures'])
      fs.cpSync(path.join(root, source), this.folder, { recursive: true });
  }

  path(...parts) {
    return path.join(this.folder, ...parts);
  }

  installed(...parts) {
    return this.path('node_modules', 'ipc-channel', ...parts);
  }

  attempt(command, args, env) {
    const options = {
      cwd: this.folder,
      env: { ...this.env, ...env },
      encoding: 'utf8',
      timeout: 500_000,
    };
    const { error, status, stdout, stderr } = spawnSync(command, args, options);
    if (error) throw error;
    return { status, stdout, output: stdout + stderr };
  }

  /** The standard output of a command that must succeed. */
  run(command, args, env) {
    const { status, stdout, output } = this.attempt(command, args, env);
    assert.equal(status, 0, `${command} ${args.join(' ')}\n${output}`);
    return stdout;
  }

  /** All the output of a Node that must fail. */
  failure(args) {
    const { status, output } = this.attempt('node', args);
    assert.equal(status, 1, output);
    return output;
  }

  /** Runs the example and a round trip, and returns the addon's path within the package. */
  checkWorks(node = 'node') {
    assert.notEqual(this.run(node, ['hello.mjs']), '');
    const addon = this.run(node, ['round-trip.cjs']).trim();
    return path.relative(fs.realpathSync(this.installed()), addon);
  }
}

module.exports = { Project, home, scratch };
