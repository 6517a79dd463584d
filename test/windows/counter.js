// Loads the addon that counts handles on Windows. Under Wine it comes cross-built.
const fs = require('node:fs');
const path = require('node:path');
const { nodeGyp } = require('../../scripts/install/node-gyp');

function buildHere() {
  const folder = path.join(__dirname, 'native');
  const file = path.join(folder, 'build', 'Release', 'handle_counter.node');
  if (!fs.existsSync(file)) nodeGyp([`--directory=${folder}`, 'rebuild']);
  return file;
}

module.exports = require(process.env.IPC_CHANNEL_HANDLE_COUNTER ?? buildHere());
