// Data that was not made for a benchmark, from the packages that this folder installs. Each function
// gives the messages of one kind, which are sent in turn.

const fs = require('node:fs');
const path = require('node:path');

const installed = (...names) => path.join(__dirname, 'node_modules', ...names);
const text = (...names) => fs.readFileSync(installed(...names), 'utf8');
const json = (...names) => JSON.parse(text(...names));

function manifests() {
  return Object.keys(json('.package-lock.json').packages).map((folder) =>
    json('..', folder, 'package.json'),
  );
}

function syntaxTree() {
  const options = { ecmaVersion: 'latest', sourceType: 'module' };
  return [require('acorn').parse(text('msgpackr', 'pack.js'), options)];
}

/** Longitudes and latitudes by turns, in one array. */
function outline(country) {
  const [{ geometry }] = json('world-countries', 'data', `${country}.geo.json`).features;
  return geometry.coordinates.flat(Infinity);
}

module.exports = {
  manifests,
  table: () => [json('mime-db', 'db.json')],
  ast: syntaxTree,
  text: () => [text('@types', 'node', 'fs.d.ts')],
  webhooks: () =>
    json('@octokit', 'webhooks-examples', 'api.github.com', 'index.json').flatMap(
      (event) => event.examples,
    ),
  countries: () => json('world-countries', 'countries.json'),
  numbers: () => ['can', 'nor', 'rus', 'chl'].map(outline),
  coordinates: () => [json('world-atlas', 'countries-110m.json').arcs],
};
