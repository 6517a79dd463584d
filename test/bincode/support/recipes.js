// The recipes, taken from the manual itself, under the names of their types in scripts/bincode-vectors.
const fs = require('node:fs');
const path = require('node:path');
const vm = require('node:vm');
const b = require('ipc-channel/bincode');

const page = fs.readFileSync(path.join(__dirname, '../../../docs/bincode.md'), 'utf8');
const [, source] = /^## Recipes$[^]*?^```js\nimport .*$([^]*?)^```$/m.exec(page);
const names = 'Duration, SystemTime, IpAddr, SocketAddr, Uuid, Range, Bound';
const { Range, Bound, ...plain } = vm.compileFunction(`${source}; return { ${names} };`, ['b'])(b);

exports.recipes = {
  ...plain,
  'Range<u32>': Range(b.u32),
  'RangeInclusive<i64>': Range(b.i64),
  'Bound<String>': Bound(b.string),
};
