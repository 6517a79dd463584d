const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { name, version } = require('../../package.json');
const { root } = require('../../scripts/support/root');
const { Project, home, scratch } = require('./project');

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

describe('with no prebuild', () => {
  let repository;
  let tarball;
  before(() => {
    repository = snapshot();
    const packer = new Project({ compiler: true });
    packer.run('npm', ['pack', repository]);
    tarball = packer.path(`${name}-${version}.tgz`);
  });

  afterEach('node-gyp downloaded no headers', () => {
    assert.ok(!fs.existsSync(path.join(home, '.cache', 'node-gyp')));
  });

  it('builds the tarball of a plain npm pack in a fresh clone', () => {
    const project = new Project({ compiler: true });
    project.run('npm', ['install', tarball]);
    assert.equal(project.checkWorks(), BUILT);
  });

  it('builds from a git URL', () => {
    const project = new Project({ compiler: true });
    // The test above covers the optimizer, which takes much of the time.
    project.run('npm', ['install', `git+file://${repository}`], { CXXFLAGS: '-O0' });
    assert.equal(project.checkWorks(), BUILT);
  });

  it('says what is missing when there is no compiler', () => {
    const { status, output } = new Project().attempt('npm', ['install', tarball]);
    assert.notEqual(status, 0);
    assert.match(output, /ipc-channel could not be built.*C\+\+20 compiler/s);
  });
});
