const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ownPrebuildPath } = require('../../scripts/support/prebuilds');
const { root } = require('../../scripts/support/root');
const { commandInManual } = require('./manual');
const { Project, home, installedProject, scratch } = require('./project');
const { MANAGERS } = require('./tools');

const BUILT = 'build/Release/ipc_channel.node';

/** A repository with the checkout's files as they are now, committed or not. */
function snapshot() {
  const folder = path.join(scratch, 'repository');
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  for (const file of git(root, 'ls-files', '-z', '-co', '--exclude-standard').split('\0')) {
    if (file && fs.existsSync(path.join(root, file)))
      fs.cpSync(path.join(root, file), path.join(folder, file));
  }
  git(folder, 'init', '--quiet', '--initial-branch=main');
  git(folder, 'add', '.');
  git(
    folder,
    '-c',
    'user.name=test',
    '-c',
    'user.email=',
    'commit',
    '--quiet',
    '--message=Snapshot',
  );
  return folder;
}

/** The package as another system would have packed it. */
function foreignTarball() {
  const packer = installedProject({ compiler: true });
  fs.rmSync(packer.installed('prebuilds'), { recursive: true });
  packer.shell('tar -czf foreign.tgz -C node_modules ipc-channel');
  return packer.path('foreign.tgz');
}

describe('with no prebuild', () => {
  afterEach('node-gyp downloaded no headers', () => {
    assert.ok(!fs.existsSync(path.join(home, '.cache', 'node-gyp')));
  });

  it('builds while installing, where scripts may run', () => {
    const project = new Project({ compiler: true, commands: MANAGERS['npm 10']() });
    project.run('npm', ['install', foreignTarball()]);
    assert.equal(project.checkWorks(), BUILT);
  });

  it('gives the cause and a command that works, where scripts are blocked', () => {
    const project = new Project({ compiler: true, commands: MANAGERS['npm 12']() });
    project.run('npm', ['install', foreignTarball()]);
    const output = project.failure(['round-trip.cjs']);
    assert.match(output, /^IpcError.*no prebuild for this system.*block such scripts/m);
    project.shell(/^ +(node '.*)/m.exec(output)[1]);
    assert.equal(project.checkWorks(), BUILT);
  });

  it('builds a fresh clone from a git URL, on npm 12', () => {
    const project = new Project({ compiler: true, commands: MANAGERS['npm 12']() });
    project.shell(commandInManual('npm install --allow-git').replace('/path/to/clone', snapshot()));
    assert.equal(project.checkWorks(), path.relative(root, ownPrebuildPath()));
  });

  it('says what is missing when there is no compiler', () => {
    const project = new Project({ commands: MANAGERS['npm 10']() });
    const { status, output } = project.attempt('npm', ['install', foreignTarball()]);
    assert.notEqual(status, 0);
    assert.match(output, /ipc-channel could not be built.*C\+\+20 compiler/s);
  });
});
