const assert = require('node:assert/strict');
const childProcess = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { spawn } = require('ipc-channel/process');
const { startNode } = require('../support/peer');
const { fixture, isWindows, it, itIf, startProgram, suite, untilReaped } = require('./support');

const itOnPosix = itIf(!isWindows, 'it takes zombies, a deleted folder or POSIX paths');

/** A round of all that takes timers: a result, a timeout, a failed start, and a shutdown. */
async function useEverything({ Pool, spawn }) {
  const codeOf = (promise) => promise.catch(({ code }) => code);
  const pool = new Pool({ size: 1 });
  await pool.ready();
  const results = [
    await pool.run((n) => new Map([[n, n]]), [1]).then((map) => map.get(1)),
    await codeOf(
      pool.run(
        () => {
          for (;;);
        },
        [],
        { timeout: 5 },
      ),
    ),
    await codeOf(spawn(() => {}, [], { execPath: 'no-such-runtime' }).join()),
    await require('./test/process/fixtures/tasks').echo.spawn(2).join(),
    spawn(() => 3).joinSync(),
  ];
  await pool.shutdown();
  require('node:fs').writeSync(1, results.join());
}

/** gVisor lists no threads for a process that has ended. */
function threadCount(pid) {
  try {
    return fs.readdirSync(`/proc/${pid}/task`).length;
  } catch (error) {
    assert.equal(error.code, 'ENOENT');
    return 0;
  }
}

suite("The parent's surroundings", () => {
  let folder;
  beforeEach(
    () => (folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-')))),
  );
  afterEach(() => fs.rmSync(folder, { recursive: true, force: true }));

  const hosts = {
    'faked timers': ['--no-warnings', `require('node:test').mock.timers.enable()`],
    'frozen intrinsics': ['--frozen-intrinsics', ''],
    'frozen prototypes': [
      '--no-warnings',
      '[Object, Error, Function].forEach((c) => Object.freeze(c.prototype))',
    ],
    'replaced members of process': [
      '--no-warnings',
      `require('ipc-channel/process');
      process.hrtime = process.kill = process.nextTick = () => {};
      process.cwd = () => require('node:path').join(process.execPath, 'nowhere')`,
    ],
  };
  for (const [host, [flag, prelude]] of Object.entries(hosts)) {
    it(`works with ${host}`, async () => {
      const source = `require('./test/process/fixtures/tasks'); ${prelude};
        (${useEverything})(require('ipc-channel/process'))`;
      const { stdout, stderr } = await startNode([flag, '-e', source]).ended;
      assert.equal(stdout, '1,ERR_SPAWN_TIMEOUT,ERR_SPAWN_CRASHED,2,3', stderr);
    });
  }

  it('looks a package up from the working directory of the moment, though it can only be imported', async () => {
    for (const name of ['a', 'b']) {
      const home = path.join(folder, name, 'node_modules', 'p');
      fs.mkdirSync(home, { recursive: true });
      fs.writeFileSync(path.join(home, 'package.json'), '{ "exports": { "import": "./i.mjs" } }');
      fs.writeFileSync(path.join(home, 'i.mjs'), `export default () => '${name}'`);
    }
    const main = ({ spawn }) => {
      for (const name of ['a', 'b']) {
        process.chdir(`${process.env.FOLDER}/${name}`);
        console.log(spawn({ module: 'p' }).joinSync());
      }
    };
    const env = { ...process.env, FOLDER: folder };
    assert.equal(await startProgram(main, { env }).finished(), 'a\nb\n');
  });

  it('keeps relative flags working for the child of a child that has another cwd', async () => {
    const library = require.resolve('ipc-channel/process');
    const nest = (library) =>
      require(library)
        .spawn(() => globalThis.isPreloaded)
        .join();
    fs.mkdirSync(path.join(folder, 'inner'));
    fs.writeFileSync(path.join(folder, 'preload.js'), 'globalThis.isPreloaded = true');
    const source = `const library = ${JSON.stringify(library)};
      console.log(require(library).spawn(${nest}, [library], { cwd: 'inner' }).joinSync())`;
    const program = startNode(['-r', './preload.js', '-e', source], { cwd: folder });
    assert.equal(await program.finished(), 'true\n');
  });

  it("finds the caller's modules under frozen intrinsics", async () => {
    const file = path.join(folder, 'main.js');
    const library = JSON.stringify(require.resolve('ipc-channel/process'));
    fs.writeFileSync(path.join(folder, 'near.js'), 'module.exports = "near"');
    fs.writeFileSync(
      file,
      `console.log(require(${library}).spawn(() => require('./near')).joinSync())`,
    );
    assert.equal(
      await startNode(['--no-warnings', '--frozen-intrinsics', file]).finished(),
      'near\n',
    );
  });

  itOnPosix('works under the permission model, or names the missing flag', async () => {
    const isStable = process.allowedNodeEnvironmentFlags.has('--permission');
    const flags = [isStable ? '--permission' : '--experimental-permission', '--no-warnings'];
    flags.push('--allow-addons', `--allow-fs-read=${path.join(__dirname, '..', '..', '*')}`);
    const main = ({ spawn }) =>
      spawn(() => JSON.parse('ran'))
        .join()
        .catch(({ message }) => console.log(message));
    assert.match(await startProgram(main, { flags }).finished(), /--allow-child-process/);
    flags.push('--allow-child-process');
    assert.match(await startProgram(main, { flags }).finished(), /"ran"/);
  });

  it('keeps --env-file from a child with its own env, and flags that claim a name', async () => {
    const file = path.join(folder, 'env');
    fs.writeFileSync(file, 'FROM_FILE=yes\n');
    const main = async ({ spawn }) => {
      const look = () => [process.env.FROM_FILE, process.env.NODE_OPTIONS, process.execArgv];
      const env = { SystemRoot: process.env.SystemRoot };
      console.log(
        JSON.stringify([await spawn(look).join(), await spawn(look, [], { env }).join()]),
      );
    };
    const flags = ['--env-file', file, '--report-filename=one.json'];
    const env = { ...process.env, NODE_OPTIONS: '--title "a b" --no-deprecation' };
    assert.deepEqual(JSON.parse(await startProgram(main, { flags, env }).finished()), [
      ['yes', '--no-deprecation', ['--expose-gc']],
      [null, null, ['--expose-gc']],
    ]);
  });

  itOnPosix('runs and replaces workers when the working directory is gone', async () => {
    const main = async ({ Pool, spawn }) => {
      const [folder, module] = process.argv.slice(1);
      process.chdir(folder);
      const pool = new Pool({ size: 1, maxTasksPerWorker: 1 });
      await pool.ready();
      require('node:fs').rmdirSync(folder);
      const results = [
        await pool.run(() => 1),
        await pool.run({ module, export: 'plain' }, [1, 1]),
      ];
      console.log([...results, await spawn(() => require('node:path').sep && 3).join()].join());
    };
    const source = `(${main})(require('ipc-channel/process'))`;
    assert.equal(
      await startNode(['-e', source, folder, fixture('tasks.js')]).finished(),
      '1,2,3\n',
    );
  });

  it("serves another copy's timeouts during joinSync, and runs a reloaded task", async () => {
    const main = async (first) => {
      const [loop, mark] = [
        () => {
          for (;;);
        },
        (file) => require('node:fs').writeFileSync(file, ''),
      ];
      const pool = new first.Pool({ size: 1 });
      pool.spawn(loop, [], { timeout: 5 });
      pool.spawn(mark, [process.env.MARK]);
      const tasksFile = './test/process/fixtures/reloaded';
      require(tasksFile);
      for (const name of Object.keys(require.cache)) delete require.cache[name];
      const awaitMark = (file) => {
        while (!require('node:fs').existsSync(file));
      };
      require('ipc-channel/process').spawn(awaitMark, [process.env.MARK]).joinSync();
      console.log(await require(tasksFile).double.spawn(2).join());
    };
    const env = { ...process.env, MARK: path.join(folder, 'mark') };
    assert.equal(await startProgram(main, { env }).finished(), '4\n');
  });

  // This notices if libuv stops keeping the status where native/binding/child.cc reads it.
  itOnPosix(
    'lets joinSync tell the end of a child that libuv has reaped but not reported',
    async () => {
      const other = childProcess.spawn('true');
      const works = [
        () => 'done',
        () => process.exit(5),
        () => process.kill(process.pid, 'SIGKILL'),
      ];
      const handles = works.map((work) => spawn(work));
      // Blocks until all four are zombies, so that libuv finds them together.
      const pids = [other, ...handles].map(({ pid }) => pid);
      // Linux shows that state once the first thread has ended, but reports only after the last.
      const isZombie = (pid) =>
        process.platform === 'linux'
          ? / Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8')) && threadCount(pid) <= 1
          : /Z/.test(childProcess.execFileSync('ps', ['-o', 'stat=', '-p', pid]));
      const never = new Int32Array(new SharedArrayBuffer(4));
      for (let round = 0; round < 4000 && !pids.every(isZombie); round++)
        Atomics.wait(never, 0, 0, 5);
      await once(other, 'exit');
      handles[0].kill();
      assert.equal(handles[0].joinSync({ timeout: 0 }), 'done');
      assert.throws(() => handles[1].joinSync({ timeout: 0 }), { exitCode: 5 });
      assert.throws(() => handles[2].joinSync({ timeout: 0 }), { signal: 'SIGKILL' });
      await Promise.all(pids.map(untilReaped));
    },
  );
});
