// Packs the package, and installs and ships it as users would. With --all-prebuilds it cross-builds
// those first, and checks them too. Other arguments go to mocha.
const { buildPackage } = require('./package');
const { mocha, setUpLibrary } = require('./support/mocha');

async function main(args) {
  const options = ['--no-config', '--timeout=600000', '--slow=0', '--extension=.check.js'];
  if (args.delete('--all-prebuilds')) {
    await buildPackage();
    options.push('--extension=.release.js');
  }
  setUpLibrary();
  if (!mocha([...options, 'test/package', ...args])) process.exitCode = 1;
}

main(new Set(process.argv.slice(2)));
