const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');

function node(...args) {
  const options = { cwd: __dirname, encoding: 'utf8', timeout: 50_000, stdio: 'pipe' };
  return execFileSync(process.execPath, args, options);
}

describe('bincode in a process of its own', () => {
  it('survives mutated input in a small heap', () => {
    const output = node('--max-old-space-size=192', 'support/mutation-run.js', '1', '12000');
    const { accepted, refused } = JSON.parse(output);
    assert.ok(accepted > 2000 && refused > 2000, output);
  });

  it('passes the same tests where code generation is forbidden', () => {
    const mocha = [require.resolve('mocha/bin/_mocha'), '--no-config', '-t', '0', '-R', 'json'];
    const files = ['vectors', 'encode', 'decode', 'schemas', 'typed-arrays'].map(
      (name) => `${name}.test.js`,
    );
    const { stats } = JSON.parse(
      node('--disallow-code-generation-from-strings', ...mocha, ...files),
    );
    assert.ok(stats.passes > 0 && stats.passes === stats.tests);
  });

  it('loads neither the addon nor the channels', () => {
    const script = `require('ipc-channel/bincode'); require('ipc-channel/postcard');
      JSON.stringify(Object.keys(require.cache))`;
    const files = JSON.parse(node('-p', script));
    assert.ok(files.length > 0 && !files.includes(require.resolve('ipc-channel')));
    assert.deepEqual(
      files.filter((file) => file.endsWith('.node')),
      [],
    );
  });

  it('gives right values with frozen intrinsics, and in a realm of its own', () => {
    assert.ok(Number(node('--frozen-intrinsics', 'support/host-run.js')) > 0);
    assert.ok(Number(node('support/host-run.js', 'realm')) > 0);
  });

  it('gives import and require the same things', async () => {
    assert.deepEqual(
      { ...(await import('ipc-channel/bincode')) },
      { ...require('ipc-channel/bincode') },
    );
    assert.deepEqual(
      { ...(await import('ipc-channel/postcard')) },
      { ...require('ipc-channel/postcard') },
    );
  });

  it('infers the types that types.mts expects', () => {
    const flags = [
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--module',
      'node16',
      '--target',
      'es2022',
    ];
    const file = path.join(__dirname, 'types.mts');
    assert.equal(
      node(require.resolve('typescript/bin/tsc'), ...flags, '--types', 'node', file),
      '',
    );
  });
});
