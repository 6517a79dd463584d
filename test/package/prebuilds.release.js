// The tarball of `npm run package`, whose cross builds take too long for every change.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { glibcProblems } = require('../../scripts/linux/cross-build');
const { muslNode } = require('../../scripts/linux/musl-node');
const { installedProject } = require('./project');

const GLIBC = 'prebuilds/linux-x64/ipc_channel.glibc.node';

describe('the cross-built prebuilds', () => {
  let project;
  before(() => {
    project = installedProject();
  });

  it('serve glibc and musl each with its own', () => {
    assert.equal(project.checkWorks(), GLIBC);
    assert.equal(project.checkWorks(muslNode()), 'prebuilds/linux-x64/ipc_channel.musl.node');
  });

  it('are of the right kind for each system', () => {
    // The format's magic number and the CPU type, in hex.
    const kinds = {
      'darwin-arm64/ipc_channel.node': /^cffaedfe0c000001/,
      'darwin-x64/ipc_channel.node': /^cffaedfe07000001/,
      'linux-arm64/ipc_channel.glibc.node': /^7f454c46.{28}b700/,
      'linux-arm64/ipc_channel.musl.node': /^7f454c46.{28}b700/,
      'linux-x64/ipc_channel.glibc.node': /^7f454c46.{28}3e00/,
      'linux-x64/ipc_channel.musl.node': /^7f454c46.{28}3e00/,
      'win32-arm64/ipc_channel.node': /^4d5a.*5045000064aa/,
      'win32-x64/ipc_channel.node': /^4d5a.*504500006486/,
    };
    const files = fs.readdirSync(project.installed('prebuilds'), { recursive: true });
    assert.deepEqual(files.filter((file) => file.includes('/')).sort(), Object.keys(kinds));
    for (const [file, kind] of Object.entries(kinds)) {
      const header = fs.readFileSync(project.installed('prebuilds', file)).toString('hex', 0, 512);
      assert.match(header, kind, file);
    }
  });

  it('need nothing newer than glibc 2.28, by a check that other binaries fail', () => {
    assert.deepEqual(glibcProblems(project.installed(GLIBC)), []);
    assert.notDeepEqual(glibcProblems('/bin/sh'), []);
  });

  it('ask libuv what a source build does', () => {
    for (const file of [GLIBC, 'prebuilds/darwin-arm64/ipc_channel.node'])
      assert.ok(fs.readFileSync(project.installed(file)).includes('uv_walk'), file);
  });
});
