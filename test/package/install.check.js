const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { ownPrebuildPath } = require('../../scripts/support/prebuilds');
const { root } = require('../../scripts/support/root');
const { commandInManual } = require('./manual');
const { Project, installedProject } = require('./project');
const { MANAGERS, toolFile } = require('./tools');

const PREBUILD = path.relative(root, ownPrebuildPath());

describe('the tarball of npm pack, with no compiler', () => {
  for (const [manager, commands] of Object.entries(MANAGERS)) {
    it(`installs with ${manager} as the manual says`, () => {
      const project = new Project({ commands: commands() });
      project.addTarball();
      project.shell(commandInManual(`${manager.split(' ')[0]} (?:install|add) [^\`]*tgz`));
      assert.equal(project.checkWorks(), PREBUILD);
    });
  }

  it('works with no script at all', () => {
    const project = installedProject();
    assert.equal(project.checkWorks(), PREBUILD);
    assert.match(project.run('node', ['tour.mjs']), /ok pool/);
  });

  it('keeps its prebuild where tools that know prebuildify look', () => {
    const folder = installedProject().installed();
    assert.equal(require(toolFile('node-gyp-build')).path(folder), path.join(folder, PREBUILD));
  });

  it('leaves out what only maintainers need', () => {
    const files = fs.readdirSync(installedProject().installed(), { recursive: true });
    const unwanted =
      /^(lib|test|bench|build|docs\/internals|dist\/internals\..*|scripts\/(?!install).*)$|\/(\.|target$)/;
    assert.deepEqual(
      files.filter((file) => unwanted.test(file)),
      [],
    );
  });
});

describe("under Node's permission model", () => {
  const hasStableFlag = process.allowedNodeEnvironmentFlags.has('--permission');
  const confined = (project) => [
    hasStableFlag ? '--permission' : '--experimental-permission',
    `--allow-fs-read=${project.path('*')}`,
  ];

  it('loads with only the project readable', () => {
    const project = installedProject();
    const source = "const [tx, rx] = require('ipc-channel').channel(); tx.send(7); rx.recvSync()";
    assert.match(project.run('node', [...confined(project), '--allow-addons', '-p', source]), /7/);
  });

  it('names the flag that is missing', () => {
    const project = installedProject();
    assert.match(project.failure([...confined(project), 'round-trip.cjs']), /--allow-addons/);
  });
});

describe('with no addon that loads', () => {
  it("names the platform, the loader's error and a command", () => {
    const project = installedProject();
    fs.writeFileSync(project.installed(PREBUILD), 'x'.repeat(100));
    const output = project.failure(['round-trip.cjs']);
    for (const part of [`linux-${process.arch}`, 'invalid ELF header', 'install/build.js'])
      assert.ok(output.includes(part), output);
  });

  it('blames IPC_CHANNEL_ADDON when that is set', () => {
    const env = { IPC_CHANNEL_ADDON: '/nowhere.node' };
    const { output } = installedProject().attempt('node', ['round-trip.cjs'], env);
    assert.match(output, /unset IPC_CHANNEL_ADDON.*nowhere\.node/s);
  });

  it('still has bincode and postcard', () => {
    const project = installedProject();
    fs.rmSync(project.installed('prebuilds'), { recursive: true });
    assert.match(project.failure(['round-trip.cjs']), /ERR_IPC_UNSUPPORTED/);
    assert.equal(project.run('node', ['formats.mjs']), 'ok\n');
  });
});
