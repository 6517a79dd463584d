// Gives prebuilds/ an up-to-date binary for this system, from its own compiler. `npm pack` runs this.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { dropStalePrebuilds, ownPrebuildPath } = require('./support/prebuilds');
const { root } = require('./support/root');

const STRIP_FLAGS = { linux: '--strip-all', darwin: '-Sx' };

dropStalePrebuilds();
const prebuild = ownPrebuildPath();
// One that is still there is current, and may be the more portable one of `npm run package`.
if (!fs.existsSync(prebuild)) {
  delete process.env.IPC_CHANNEL_BACKEND;
  execFileSync(process.execPath, [require.resolve('./setup')], { stdio: ['ignore', 2, 2] });
  fs.cpSync(path.join(root, 'build', 'Release', 'ipc_channel.node'), prebuild);
  // Without strip, the file is only larger.
  if (process.platform in STRIP_FLAGS)
    spawnSync('strip', [STRIP_FLAGS[process.platform], prebuild]);
}
