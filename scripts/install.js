// The package's install step: builds the addon from source unless a prebuild loads here.
const fs = require('node:fs');
const path = require('node:path');
const { nodeGyp, root } = require('./support/node-gyp');

function hasUsablePrebuild() {
  try {
    require('../dist');
    return true;
  } catch {
    return false;
  }
}

function build() {
  try {
    nodeGyp(['rebuild']);
  } catch (error) {
    console.error(
      `ipc-channel could not be built for ${process.platform}-${process.arch}. A source build ` +
        'needs Python 3, make or MSBuild, and a C++20 compiler such as GCC 12.',
    );
    // node-gyp, if it ran, has printed its own reason.
    if (!error.status) console.error(error.message);
    process.exitCode = 1;
  }
}

// A checkout is built by setup.js, when it is first used.
const isCheckout = fs.existsSync(path.join(root, 'lib'));
const { IPC_CHANNEL_BACKEND, npm_config_build_from_source: fromSource } = process.env;
const wantsSourceBuild = IPC_CHANNEL_BACKEND || ['true', 'ipc-channel'].includes(fromSource);
if (!isCheckout && (wantsSourceBuild || !hasUsablePrebuild())) build();
