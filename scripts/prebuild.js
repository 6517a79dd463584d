// Makes a checkout ready to pack: dist/, and a prebuild for this system from its own compiler.
// This is the `prepare` script, which npm runs for `npm pack` and to install a git URL.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { setUp, setUpLibrary } = require('./support/mocha');
const { dropStalePrebuilds, ownPrebuildPath } = require('./support/prebuilds');
const { root } = require('./support/root');

const STRIP_FLAGS = { linux: '--strip-all', darwin: '-Sx' };

dropStalePrebuilds();
const prebuild = ownPrebuildPath();
// One that is still there is current, and may be the more portable one of `npm run package`.
if (fs.existsSync(prebuild)) {
  setUpLibrary();
} else {
  delete process.env.IPC_CHANNEL_BACKEND;
  setUp();
  fs.cpSync(path.join(root, 'build', 'Release', 'ipc_channel.node'), prebuild);
  // Without strip, the file is only larger.
  if (process.platform in STRIP_FLAGS)
    spawnSync('strip', [STRIP_FLAGS[process.platform], prebuild]);
}
