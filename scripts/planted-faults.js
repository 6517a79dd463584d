// Shows that the checks can fail: node scripts/planted-faults.js [TEXT]
// Plants each fault whose name contains TEXT in a temporary copy, and expects its checks to notice.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setUpLibrary } = require('./support/mocha');
const { root } = require('./support/root');

const ADDON = '.cache/planted.node';
const BUILD_ADDON = `require('./scripts/support/compile').compileAddon({
  backend: 'linux', compiler: ['c++', '-pthread'], flags: ['-O0'], output: '${ADDON}' })`;
const coreCase = (name) => ['test/core/run.js', name];

const mocha = (file, ...args) => ['node_modules/mocha/bin/mocha.js', `test/${file}`, ...args];

// A check is Node's arguments, and what it must say: failing for another reason proves nothing.
const FAULTS = {
  'lost wake-up: no last look before sleeping': {
    file: 'native/core/receiver_merge.cc',
    replace: [/(reader\.requestDoorbell\(\);)\s+state = reader\.peek\(roundTime_\);/, '$1'],
    checks: [[coreCase('messageThatLands'), /FAIL messageThatLands\w+: .*wasWoken/]],
  },
  'lost wake-up: a doorbell read after the request': {
    file: 'native/core/link_reader.cc',
    replace: ['(doorbellsOwed_ > 0) drainPort();', '(doorbellsOwed_ > 0) portHasNews_ = true;'],
    checks: [[coreCase('doorbell'), /FAIL doorbell\w+: .*woken/]],
  },
  'lost message: a preview popped before it is used': {
    file: 'native/binding/inbox.cc',
    replace: ['.first(taken)', '.first(mailbox_.previewCount)'],
    needsAddon: true,
    checks: [[mocha('channel/fast-stream.test.js', '-f', 'loses and repeats'), /1 failing/]],
  },
  'disorder: a preview that ignores the other senders': {
    file: 'native/core/link_reader.cc',
    replace: ['record.value > latest', '(record.value > latest && false)'],
    needsAddon: true,
    checks: [[mocha('channel/fast-stream.test.js', '-f', 'order across'), /1 failing/]],
  },
  'data race: a ring reused without acquiring its cursor': {
    file: 'native/core/ring_writer.cc',
    replace: ['memory_order_acquire', 'memory_order_relaxed'],
    checks: [[['scripts/sanitize.js', 'thread'], /ThreadSanitizer: data race/]],
  },
  'leaked handle: the region of a larger ring': {
    file: 'native/core/sender.cc',
    replace: ['ring_->reserve(recordBytes);', '$& (void)segment.handle().release();'],
    needsAddon: true,
    checks: [
      [mocha('faults/churn.test.js', '--bail'), /Leaked: holdings/],
      [mocha('faults/random.test.js', '--bail'), /An agent leaked handles/],
    ],
  },
  'missing bounds check: a record longer than its ring': {
    file: 'native/core/ring_reader.h',
    replace: ['bytes > room)', '(bytes > room && false))'],
    checks: [
      // Copying all that the record claims overruns either the ring or the cap on memory.
      [['scripts/fuzz.js'], /AddressSanitizer: (heap-buffer-overflow|SEGV)|out-of-memory/],
      [
        ['scripts/sanitize.js', 'address', 'test/faults/rogue-sender.test.js', '-f', 'ARecord'],
        /ERROR: AddressSanitizer/,
      ],
    ],
  },
};

function makeCopy() {
  const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'ipc-channel-planted-'));
  const parts = ['dist', 'lib', 'native', 'scripts', 'test', 'binding.gyp', '.mocharc.json'];
  for (const part of [...parts, 'package.json', 'tsconfig.json', 'rollup.config.mjs']) {
    fs.cpSync(path.join(root, part), path.join(copy, part), {
      recursive: true,
      preserveTimestamps: true,
    });
  }
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(copy, 'node_modules'));
  return copy;
}

function runIn(copy, args) {
  const env = { ...process.env, IPC_CHANNEL_ADDON: path.join(copy, ADDON) };
  const options = { cwd: copy, env, encoding: 'utf8', maxBuffer: Infinity };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
  return { passed: status === 0, output: stdout + stderr };
}

function tryFault(copy, name, { file, replace, needsAddon, checks }) {
  const target = path.join(copy, file);
  const sound = fs.readFileSync(target, 'utf8');
  const faulty = sound.replace(...replace);
  if (faulty === sound) throw new Error(`${file} has changed, so "${name}" cannot be planted.`);
  fs.writeFileSync(target, faulty);

  if (needsAddon) {
    const { passed, output } = runIn(copy, ['-e', BUILD_ADDON]);
    if (!passed) throw new Error(output);
  }
  for (const [args, symptom] of checks) {
    const { passed, output } = runIn(copy, args);
    const isCaught = !passed && symptom.test(output);
    console.log(`${isCaught ? 'caught' : 'MISSED'}  ${name}  (node ${args.join(' ')})`);
    if (isCaught) continue;
    console.error(output);
    process.exitCode = 1;
  }
  fs.writeFileSync(target, sound);
}

const chosen = Object.entries(FAULTS).filter(([name]) => name.includes(process.argv[2] ?? ''));
if (chosen.length === 0) throw new Error(`No fault's name contains "${process.argv[2]}".`);
setUpLibrary();
const copy = makeCopy();
try {
  for (const [name, fault] of chosen) tryFault(copy, name, fault);
} finally {
  fs.rmSync(copy, { recursive: true, force: true });
}
