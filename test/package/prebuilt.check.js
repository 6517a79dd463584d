const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');
const { glibcProblems } = require('../../scripts/linux/cross-build');
const { muslNode } = require('../../scripts/linux/musl-node');
const { tarball } = require('../../scripts/package');
const { root } = require('../../scripts/support/root');
const { npmTool } = require('../../scripts/support/tools');
const { Project } = require('./project');

const PREBUILD = `prebuilds/linux-${process.arch}/ipc_channel.node`;

function installed(...options) {
  const project = new Project();
  project.run('npm', ['install', ...options, tarball]);
  return project;
}

describe('the tarball, with no compiler', () => {
  let project;
  before(() => {
    project = installed('--ignore-scripts');
  });

  it('works after --ignore-scripts', () => {
    assert.equal(project.checkWorks(), PREBUILD);
    assert.match(project.run('node', ['tour.mjs']), /ok pool/);
  });

  it('works after a plain npm install, which writes the code cache', () => {
    const other = installed();
    assert.equal(other.checkWorks(), PREBUILD);
    assert.match(other.run('node', ['tour.mjs']), /ok pool/);
    const hasCache = (each) => fs.existsSync(each.installed('dist/ends.js.cache'));
    assert.deepEqual([project, other].map(hasCache), [false, true]);
  });

  it('works with pnpm', () => {
    const other = new Project();
    other.run('node', [path.join(npmTool('pnpm', '10.34.10'), 'bin/pnpm.cjs'), 'add', tarball]);
    assert.equal(other.checkWorks(), PREBUILD);
  });

  it('picks the musl binary on musl', () => {
    assert.equal(project.checkWorks(muslNode()), 'prebuilds/linux-x64/ipc_channel.musl.node');
  });

  it('holds a binary of the right kind for each system', () => {
    // The format's magic number and the CPU type, in hex.
    const kinds = {
      'darwin-arm64/ipc_channel.node': /^cffaedfe0c000001/,
      'darwin-x64/ipc_channel.node': /^cffaedfe07000001/,
      'linux-arm64/ipc_channel.node': /^7f454c46.{28}b700/,
      'linux-x64/ipc_channel.musl.node': /^7f454c46.{28}3e00/,
      'linux-x64/ipc_channel.node': /^7f454c46.{28}3e00/,
      'win32-x64/ipc_channel.node': /^4d5a.*504500006486/,
    };
    const files = fs.readdirSync(project.installed('prebuilds'), { recursive: true });
    assert.deepEqual(files.filter((file) => file.includes('/')).sort(), Object.keys(kinds));
    for (const [file, kind] of Object.entries(kinds))
      assert.match(
        fs.readFileSync(project.installed('prebuilds', file)).toString('hex', 0, 512),
        kind,
        file,
      );
  });

  it('needs nothing newer than glibc 2.28, by a check that other binaries fail', () => {
    assert.deepEqual(glibcProblems(project.installed(PREBUILD)), []);
    assert.notDeepEqual(glibcProblems('/bin/sh'), []);
  });

  it('lets libuv watch the poller, as a source build does', () => {
    assert.ok(fs.readFileSync(project.installed(PREBUILD)).includes('uv_poll_init'));
  });

  it('gives import and require the same exports', () => {
    project.run('node', ['entries.mjs']);
  });

  it('compiles and runs from TypeScript, as an ES module and as CommonJS', () => {
    const sources = ['typed.mts', 'typed.cts'];
    for (const name of sources) fs.copyFileSync(project.path('typed.ts'), project.path(name));
    const types = ['--typeRoots', path.join(root, 'node_modules/@types'), '--types', 'node'];
    const options = ['--strict', '--module', 'node16', '--target', 'es2022', ...types];
    project.run('node', [require.resolve('typescript/bin/tsc'), ...options, ...sources]);
    for (const name of ['typed.mjs', 'typed.cjs']) assert.equal(project.run('node', [name]), '3\n');
  });

  it('satisfies publint', () => {
    project.run('node', [
      path.join(npmTool('publint', '0.3.25'), 'src/cli.js'),
      '--strict',
      tarball,
    ]);
  });

  it('satisfies attw', () => {
    project.run('node', [
      path.join(npmTool('@arethetypeswrong/cli', '0.18.5'), 'dist/index.js'),
      tarball,
    ]);
  });

  it("names the platform and the loader's error when no binary loads", () => {
    const broken = installed('--ignore-scripts');
    fs.writeFileSync(broken.installed(PREBUILD), 'x'.repeat(100));
    const output = broken.failure(['round-trip.cjs']);
    for (const part of [`linux-${process.arch}`, 'invalid ELF header', 'npm rebuild ipc-channel'])
      assert.ok(output.includes(part), output);

    fs.rmSync(broken.installed('prebuilds'), { recursive: true });
    assert.match(broken.failure(['round-trip.cjs']), /ERR_IPC_UNSUPPORTED/);
    const encode = "const b = require('ipc-channel/bincode'); b.encode(b.u32, 300).join()";
    assert.equal(broken.run('node', ['-p', encode]), '44,1,0,0\n');
  });

  for (const [format, extension] of [
    ['cjs', 'cjs'],
    ['esm', 'mjs'],
  ]) {
    describe(`bundled by esbuild as ${format}`, () => {
      function bundle(outfile, options) {
        const common = { bundle: true, platform: 'node', format, logLevel: 'silent' };
        const entryPoints = [project.path('typed.ts')];
        const { warnings } = esbuild.buildSync({ ...common, entryPoints, outfile, ...options });
        assert.deepEqual(warnings, []);
        return outfile;
      }

      it('works when external', () => {
        const file = bundle(project.path(`out/app.${extension}`), { external: ['ipc-channel'] });
        assert.equal(project.run('node', [file]), '3\n');
      });

      it('says what to do when inlined', () => {
        const elsewhere = new Project();
        const file = bundle(elsewhere.path(`out/app.${extension}`));
        assert.match(elsewhere.failure([file]), /^IpcError.*--external:ipc-channel/m);
      });

      it('says so for ipc-channel/process too, while bincode works inlined', () => {
        const elsewhere = new Project();
        const inline = (name, contents) =>
          bundle(elsewhere.path(`${name}.${extension}`), {
            entryPoints: undefined,
            stdin: { contents, resolveDir: project.path('.') },
          });
        const spawner = inline(
          'spawner',
          "import { spawn } from 'ipc-channel/process'; spawn(() => 1)",
        );
        assert.match(elsewhere.failure([spawner]), /^IpcError.*--external:ipc-channel/m);
        const source =
          "import * as b from 'ipc-channel/bincode'; console.log(b.encode(b.u8, 7)[0])";
        assert.equal(elsewhere.run('node', [inline('encoder', source)]), '7\n');
      });
    });
  }
});
