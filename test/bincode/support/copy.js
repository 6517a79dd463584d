const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const vm = require('node:vm');
const { version: ownVersion } = require('ipc-channel/package.json');

/**
 * Evaluates an entry point and the files that it needs anew, as inlining it in a bundle would. The
 * copy may pass for another `version`, or live in another realm, as under jest.
 */
exports.loadCopy = (entry, { version = ownVersion, inNewRealm = false } = {}) => {
  const parsingContext = inNewRealm ? vm.createContext({ Buffer, process }) : undefined;
  const loaded = new Map();
  const load = (file) => {
    if (!path.isAbsolute(file)) return require(file);
    if (!loaded.has(file)) {
      loaded.set(file, {});
      const source = fs.readFileSync(file, 'utf8').replaceAll(`'${ownVersion}'`, `'${version}'`);
      const run = vm.compileFunction(source, ['exports', 'require'], { parsingContext });
      run(loaded.get(file), (name) => load(createRequire(file).resolve(name)));
    }
    return loaded.get(file);
  };
  return load(require.resolve(entry));
};
