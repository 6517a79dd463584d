// Builds the addon from source. Users run this themselves where install scripts are blocked.
const { nodeGyp } = require('./node-gyp');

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

module.exports = { build };
if (require.main === module) build();
