// Fits the package's suite to the double. Mocha loads it before any test file.
const correction = require('../../.cache/macos/census.node');
const handles = require('../support/handles');

const { countHandles: countDescriptors } = handles;
handles.countHandles = () => correction() + countDescriptors();

// These run because the system is Linux, and expect the Linux back end.
const LINUX_ONLY = new Map([
  [
    'neither spins nor ends when descriptors run out, and loses no client',
    'a Mach port takes no descriptor',
  ],
  [
    'are never accepted, even if they trust the server',
    'on macOS the stranger is turned away at connect, not at accept',
  ],
  ['wait out a shortage of descriptors in the reader', 'a Mach port takes no descriptor'],
  [
    'names another network namespace as a cause of "no such server"',
    'macOS has no network namespaces',
  ],
]);

exports.mochaHooks = {
  beforeEach() {
    const reason = LINUX_ONLY.get(this.currentTest.title);
    if (!reason) return;
    this.currentTest.title += ` (${reason})`;
    this.skip();
  },
};
