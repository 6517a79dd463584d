const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startNode } = require('../support/peer');
const { fixture, isWindows, it, itIf, startProgram, suite } = require('./support');

const itWithTools = itIf(!isWindows, 'esbuild is installed for the host, and Wine is slow');

/** What fixtures/compiled.ts prints. `missing` are the names that the compiler left it to lack. */
function assertCompiledResults(stdout, missing) {
  const results = JSON.parse(stdout);
  assert.deepEqual(results.slice(0, 3), ['b', 6, 'named/x']);
  missing.forEach((name, index) =>
    assert.match(results[3 + index], new RegExp(`^${name} is not defined.*task\\(\\)`)),
  );
}

suite('Spawning under other tools', () => {
  // Inside the package, so that what is put there can import it by name.
  let scratch;
  before(() => {
    const cache = path.join(__dirname, '..', '..', '.cache');
    fs.mkdirSync(cache, { recursive: true });
    scratch = fs.mkdtempSync(path.join(cache, 'process-test-'));
  });
  after(() => fs.rmSync(scratch, { recursive: true }));

  itWithTools('works under tsx, also in another folder', async () => {
    const stdout = await startNode(['--import', 'tsx', fixture('compiled.ts')]).finished();
    assertCompiledResults(stdout, ['import_node_path', 'factor']);
  });

  itWithTools("works from tsc's CommonJS output, under c8", async () => {
    const ts = require('typescript');
    const compilerOptions = { module: 'commonjs', target: 'es2022', esModuleInterop: true };
    const source = fs.readFileSync(fixture('compiled.ts'), 'utf8');
    const file = path.join(scratch, 'compiled.js');
    fs.writeFileSync(file, ts.transpileModule(source, { compilerOptions }).outputText);
    const c8 = [require.resolve('c8/bin/c8.js'), '--reporter=none', '--temp-directory', scratch];
    const stdout = await startNode([...c8, '--no-clean', process.execPath, file]).finished();
    assertCompiledResults(stdout, ['node_path_1', 'factor']);
  });

  /** Copies a fixture's files to the scratch folder, and gives the output of a runner there. */
  async function runTests(runner, ...args) {
    const folder = path.join(scratch, runner);
    fs.cpSync(fixture(runner), folder, { recursive: true });
    const manifest = require.resolve(`${runner}/package.json`);
    const { bin } = require(manifest);
    const script = path.join(manifest, '..', bin[runner] ?? bin);
    const { code, stdout, stderr } = await startNode([script, ...args], { cwd: folder }).ended;
    assert.equal(code, 0, stdout + stderr);
    return stdout + stderr;
  }

  itWithTools('runs tasks under Vitest, and refuses those it cannot be sure of', async () => {
    assert.match(await runTests('vitest', 'run', '--no-color'), /Tests +3 passed/);
  });

  itWithTools('runs tasks under jest --coverage, and leaves it no open handle', async () => {
    const output = await runTests(
      'jest',
      '--config=jest.json',
      '--coverage',
      '--detectOpenHandles',
    );
    assert.match(output, /Tests: +1 passed/);
    assert.doesNotMatch(output, /open handle/);
  });

  it('works from node -e, and inherits only the flags that suit a child', async () => {
    const main = async ({ spawn }) => {
      const flags = await spawn(() => process.execArgv).join();
      const { pid } = require('./test/process/fixtures/tasks');
      console.log(JSON.stringify([flags, pid.spawn().joinSync() !== process.pid]));
    };
    const kept = ['--require', 'node:path', '--stack-trace-limit=20'];
    const flags = ['--inspect-port', '0', ...kept, '--input-type=commonjs'];
    const stdout = await startProgram(main, { flags }).finished();
    assert.deepEqual(JSON.parse(stdout), [['--expose-gc', ...kept], true]);
  });

  itWithTools('infers the types of arguments and results', async () => {
    const flags = '--noEmit --strict --skipLibCheck --module node16 --target es2022 --types node';
    const tsc = [require.resolve('typescript/bin/tsc'), '--lib', 'es2023,esnext.disposable'];
    const { code, stdout } = await startNode([...tsc, ...flags.split(' '), fixture('types.mts')])
      .ended;
    assert.deepEqual({ code, stdout }, { code: 0, stdout: '' });
  });

  it('gives import and require the same things', async () => {
    const required = require('ipc-channel/process');
    assert.deepEqual({ ...(await import('ipc-channel/process')) }, { ...required });
    const names = ['JoinHandle', 'Pool', 'SpawnError', 'isSpawned', 'spawn', 'task'];
    assert.deepEqual(Object.keys(required).sort(), names);
  });
});
