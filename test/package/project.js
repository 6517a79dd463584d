// A user's project: a folder outside the checkout, with no npm settings but the registry.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { exports: exported, name, version } = require('../../package.json');
const { root } = require('../../scripts/support/root');
const { npm } = require('../../scripts/support/npm');

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-package-')));
after(() => fs.rmSync(scratch, { recursive: true }));

const TARBALL = `${name}-${version}.tgz`;
const ENTRY_POINTS = Object.keys(exported)
  .filter((key) => exported[key].require)
  .map((key) => path.posix.join(name, key));

/** What a plain `npm pack` makes of the checkout. */
function tarball() {
  const file = path.join(scratch, TARBALL);
  if (!fs.existsSync(file))
    npm(['pack', '--loglevel=error', `--pack-destination=${scratch}`], { cwd: root });
  return file;
}

const npmSetting = (key) => String(npm(['config', 'get', key], { stdio: 'pipe' })).trim();
const inherited = Object.entries(process.env).filter(
  ([key]) => !/^(npm_|IPC_CHANNEL_|NODE_(PATH|OPTIONS))/i.test(key),
);
const pathFolders = process.env.PATH.split(path.delimiter).filter(
  (folder) => !folder.includes('node_modules'),
);

/** Its home is empty, so anything that node-gyp downloads shows up there. */
const home = path.join(scratch, 'home');
fs.mkdirSync(home);
fs.writeFileSync(path.join(home, '.npmrc'), `registry=${npmSetting('registry')}\n`);
const userEnv = {
  ...Object.fromEntries(inherited),
  HOME: home,
  XDG_CACHE_HOME: path.join(home, '.cache'),
  npm_config_cache: npmSetting('cache'),
  npm_config_prefer_offline: 'true',
  // The source builds test the route to the compiler, and the optimizer takes much of their time.
  CXXFLAGS: '-O0',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

/** A folder with `commands` and what a package manager needs: no compiler, make or Python. */
function binFolder(commands) {
  const bin = fs.mkdtempSync(path.join(scratch, 'bin-'));
  const basics = ['node', 'npm', 'npx', 'sh'].map((command) => [
    command,
    pathFolders.map((folder) => path.join(folder, command)).find(fs.existsSync),
  ]);
  for (const [command, file] of new Map([...basics, ...Object.entries(commands)]))
    fs.symlinkSync(file, path.join(bin, command));
  return bin;
}

class Project {
  constructor({ compiler = false, commands = {}, fixtures = true } = {}) {
    // The space catches paths that reach a shell or make unquoted.
    this.folder = fs.mkdtempSync(path.join(scratch, 'my project-'));
    const folders = [binFolder(commands), ...(compiler ? pathFolders : [])];
    this.env = { ...userEnv, PATH: folders.join(path.delimiter) };
    if (!fixtures) return;
    this.write('package.json', '{ "private": true }');
    fs.cpSync(path.join(root, 'examples/hello.mjs'), this.path('hello.mjs'));
    fs.cpSync(path.join(__dirname, 'fixtures'), this.folder, { recursive: true });
  }

  write(file, text) {
    fs.writeFileSync(this.path(file), text);
  }

  addTarball() {
    fs.copyFileSync(tarball(), this.path(TARBALL));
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

  shell(command) {
    return this.run('sh', ['-ec', command]);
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

let installation;

/** A new project with the tarball, installed without scripts. */
function installedProject(options) {
  if (!installation) {
    const first = new Project();
    first.run('npm', ['install', '--ignore-scripts', tarball()]);
    installation = first.path('node_modules');
  }
  const project = new Project(options);
  fs.cpSync(installation, project.path('node_modules'), { recursive: true });
  return project;
}

module.exports = { ENTRY_POINTS, Project, home, installedProject, scratch, tarball };
