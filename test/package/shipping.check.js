// Each test runs what a tool made in another folder, after the project that it came from has gone.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const esbuild = require('esbuild');
const { followManual } = require('./manual');
const { ENTRY_POINTS, Project, installedProject } = require('./project');
const { toolCommand, toolFile } = require('./tools');

const APP_OUTPUT = 'task 4, function 5, pool 6, channel 7\n';
const ADVICE = /^_?IpcError.*--external:ipc-channel/m;

/** An otherwise empty folder with these files of `project`, which is removed. */
function ship(project, files) {
  const target = new Project({ fixtures: false });
  for (const file of files) fs.cpSync(project.path(file), target.path(file), { recursive: true });
  fs.rmSync(project.path(), { recursive: true });
  return target;
}

describe("the manual's recipe", () => {
  const recipes = {
    esbuild: ['esbuild', 'out/app.cjs'],
    webpack: ['webpack', 'out/app.cjs'],
    Vite: ['vite', 'out/app.mjs'],
    ncc: ['ncc', 'out/index.mjs'],
  };
  for (const [heading, [command, main]] of Object.entries(recipes)) {
    it(`works for ${heading}`, () => {
      const project = installedProject();
      const isOurs = command === 'esbuild';
      fs.mkdirSync(project.path('node_modules/.bin'), { recursive: true });
      fs.symlinkSync(
        isOurs ? require.resolve('esbuild/bin/esbuild') : toolCommand(command),
        project.path('node_modules/.bin', command),
      );
      followManual(project, heading);
      assert.equal(project.run('node', [main]), APP_OUTPUT);
      const shipped = ship(project, ['out', 'node_modules/ipc-channel']);
      assert.equal(shipped.run('node', [main]), APP_OUTPUT);
    });
  }
});

describe('the files that @vercel/nft traces', () => {
  async function traced(project, main) {
    const { nodeFileTrace } = require(toolFile('@vercel/nft'));
    const { fileList } = await nodeFileTrace([project.path(main)], { base: project.path() });
    return [...fileList];
  }

  it('run an app, and hold no C++', async () => {
    const project = installedProject();
    const files = await traced(project, 'app.mjs');
    assert.doesNotMatch(files.join('\n'), /\.(cc|h)$/m);
    assert.equal(ship(project, files).run('node', ['app.mjs']), APP_OUTPUT);
  });

  it('run a child that serves calls', async () => {
    const project = installedProject();
    const shipped = ship(project, await traced(project, 'calls.mjs'));
    assert.equal(shipped.run('node', ['calls.mjs']), '8\n');
  });

  it('load every entry point with require', async () => {
    const project = installedProject();
    project.write('all.cjs', ENTRY_POINTS.map((entry) => `require('${entry}');`).join('\n'));
    ship(project, await traced(project, 'all.cjs')).run('node', ['all.cjs']);
  });

  it('include an addon that was built from source', async () => {
    const project = installedProject();
    const built = project.installed('build/Release/ipc_channel.node');
    fs.cpSync(project.installed(project.checkWorks()), built);
    fs.rmSync(project.installed('prebuilds'), { recursive: true });
    const shipped = ship(project, await traced(project, 'app.mjs'));
    assert.equal(shipped.run('node', ['app.mjs']), APP_OUTPUT);
  });
});

describe('a single executable', () => {
  function executableOf(project) {
    project.write('sea.json', JSON.stringify({ main: 'app.cjs', output: 'sea.blob' }));
    project.run('node', ['--experimental-sea-config', 'sea.json']);
    fs.copyFileSync(process.execPath, project.path('app'));
    const fuse = ['--sentinel-fuse', 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2'];
    project.run(toolCommand('postject'), ['app', 'NODE_SEA_BLOB', 'sea.blob', ...fuse]);
    return ship(project, ['app', 'node_modules/ipc-channel']);
  }

  it('spawns as the manual says, and refuses to start itself again', () => {
    const project = installedProject();
    followManual(project, 'Single executables');
    const recipe = fs.readFileSync(project.path('app.cjs'), 'utf8');
    // The first line keeps a failure from starting processes without end.
    project.write(
      'app.cjs',
      `if (process.env.HAS_STARTED) process.exit(9);
      process.env.HAS_STARTED = '1';
      ${recipe}
      try { spawn(() => 1).joinSync(); } catch (error) { console.log(error.message); }`,
    );
    assert.match(executableOf(project).run('./app', []), /^42\n.*execPath/s);
  });
});

for (const [format, file] of Object.entries({ cjs: 'out/app.cjs', esm: 'out/app.mjs' })) {
  describe(`inlined by esbuild as ${format}`, () => {
    let project;
    before(() => {
      project = installedProject();
    });

    function bundle(contents, options) {
      const target = new Project({ fixtures: false });
      const { warnings } = esbuild.buildSync({
        stdin: { contents, resolveDir: project.path() },
        outfile: target.path(file),
        ...{ bundle: true, platform: 'node', format, logLevel: 'silent', ...options },
      });
      assert.deepEqual(warnings, []);
      return target;
    }

    for (const entry of ENTRY_POINTS.filter((name) => !/bincode|postcard/.test(name))) {
      it(`${entry} says what to do`, () => {
        assert.match(bundle(`import '${entry}';`).failure([file]), ADVICE);
      });
    }

    it('bincode and postcard work', () => {
      assert.equal(bundle("import './formats.mjs';").run('node', [file]), 'ok\n');
    });
  });
}
