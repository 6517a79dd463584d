const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../../scripts/support/root');
const { ENTRY_POINTS, installedProject, tarball } = require('./project');
const { toolCommand } = require('./tools');

describe('the entry points', () => {
  let project;
  before(() => {
    project = installedProject();
  });

  /** The files of lib/ in what `entry` loads, by the source maps. */
  function modulesLoadedBy(...entries) {
    const script = `${JSON.stringify(entries)}.map(require); JSON.stringify(Object.keys(require.cache))`;
    return JSON.parse(project.run('node', ['-p', script]))
      .flatMap((file) => JSON.parse(fs.readFileSync(`${file}.map`)).sources)
      .map((source) => source.replace(/^(\.\.\/)+lib\//, ''));
  }

  it('give import and require the same exports', () => {
    project.run('node', ['entries.mjs', ...ENTRY_POINTS]);
  });

  it('share one copy of each module', () => {
    const modules = modulesLoadedBy(...ENTRY_POINTS);
    assert.ok(modules.includes('errors.ts'));
    assert.deepEqual(modules, [...new Set(modules)]);
  });

  it('cost nothing to a program that loads another', () => {
    const strangers = {
      'ipc-channel': /^(process|rpc|rust|stream|codec\/serde)\b/,
      'ipc-channel/process': /^(rpc|rust|stream|codec\/serde)\b/,
      'ipc-channel/bincode': /^(addon|ends|process|postcard)\b/,
      'ipc-channel/postcard': /^(addon|ends|process|bincode)\b/,
    };
    for (const [entry, stranger] of Object.entries(strangers)) {
      const loaded = modulesLoadedBy(entry).filter((module) => stranger.test(module));
      assert.deepEqual(loaded, [], entry);
    }
  });

  it('map their stacks to the TypeScript, which the maps hold', () => {
    const source = "require('ipc-channel').channel({ codec: 1 })";
    assert.match(project.failure(['--enable-source-maps', '-e', source]), /lib\/ends\/.*\.ts:\d+/);
    const { sources, sourcesContent } = JSON.parse(
      fs.readFileSync(project.installed('dist/channels.js.map')),
    );
    assert.equal(sourcesContent[0], fs.readFileSync(path.join(root, 'dist', sources[0]), 'utf8'));
  });

  it('compile and run from TypeScript, as an ES module and as CommonJS', () => {
    const sources = ['typed.mts', 'typed.cts'];
    for (const name of sources) fs.copyFileSync(project.path('typed.ts'), project.path(name));
    const types = ['--typeRoots', path.join(root, 'node_modules/@types'), '--types', 'node'];
    const options = [
      '--strict',
      '--declaration',
      '--module',
      'node16',
      '--target',
      'es2022',
      ...types,
    ];
    project.run('node', [require.resolve('typescript/bin/tsc'), ...options, ...sources]);
    for (const name of ['typed.mjs', 'typed.cjs']) assert.equal(project.run('node', [name]), '3\n');
  });

  it('satisfy publint', () => {
    project.run(toolCommand('publint'), ['--strict', tarball()]);
  });

  it('satisfy attw', () => {
    project.run(toolCommand('attw'), [tarball()]);
  });

  it('work in jest, which finds no open handle', () => {
    const options = ['--detectOpenHandles', '--no-cache', '--testRegex=in-jest.cjs'];
    const { status, output } = project.attempt('node', [
      require.resolve('jest/bin/jest'),
      ...options,
    ]);
    assert.equal(status, 0, output);
    assert.doesNotMatch(output, /open handle|did not exit|torn down/);
  });
});
