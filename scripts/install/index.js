// The package's install step: builds the addon from source unless a prebuild loads here.
const fs = require('node:fs');
const path = require('node:path');
const { build } = require('./build');

function hasUsableAddon() {
  try {
    require('../../dist');
    return true;
  } catch {
    return false;
  }
}

// A checkout is built by setup.js, when it is first used.
const isCheckout = fs.existsSync(path.join(__dirname, '..', '..', 'lib'));
const { IPC_CHANNEL_BACKEND, npm_config_build_from_source: fromSource } = process.env;
const wantsSourceBuild = IPC_CHANNEL_BACKEND || ['true', 'ipc-channel'].includes(fromSource);
if (!isCheckout && (wantsSourceBuild || !hasUsableAddon())) build();
