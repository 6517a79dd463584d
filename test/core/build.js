// Builds the C++ programs in this folder.
const fs = require('node:fs');
const path = require('node:path');
const { sourcesOf } = require('../../native/sources');
const { compile } = require('../../scripts/support/compile');

/**
 * Resolves to the path of a program made of the core, `backend` and `sources`. All is compiled as
 * one unit, so that the headers are parsed once.
 */
async function buildProgram(name, { backend, sources, compiler = [process.env.CXX ?? 'c++'] }) {
  const [last, ...others] = [...sourcesOf('core', `platform/${backend}`), ...sources].reverse();
  const linked = await compile({
    compiler: [...compiler, '-pthread'],
    sources: [last],
    flags: others.reverse().flatMap((source) => ['-include', source]),
    output: `.cache/core/${name}.${process.pid}`,
  });
  // Another check may be running the last build.
  const program = path.join(linked, '..', name);
  fs.renameSync(linked, program);
  return program;
}

function buildRogue() {
  return buildProgram('rogue', { backend: 'linux', sources: sourcesOf('../test/core/rogue') });
}

/** The cases run in the harness of the seam's suite, which checks for leaks and hangs. */
function buildCases(backend, compiler) {
  const hosts = [
    backend === 'linux' ? 'test/native/host/linux.cc' : 'test/core/inprocess-host.cc',
    'test/native/host/posix-processes.cc',
  ];
  const sources = [...sourcesOf('../test/core/cases', '../test/native'), ...hosts];
  return buildProgram(`cases-${backend}`, { backend, sources, compiler });
}

module.exports = { buildCases, buildProgram, buildRogue };
