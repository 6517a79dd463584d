// Fails if modules of lib/ import each other in a circle. Imports of types count too, since they
// tangle the layers as much.
const fs = require('node:fs');
const path = require('node:path');
const { preProcessFile } = require('typescript');
const { root } = require('./support/root');

function importsOf(file) {
  return preProcessFile(fs.readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => path.join(file, '..', fileName))
    .flatMap((stem) => [`${stem}.ts`, path.join(stem, 'index.ts')].find(fs.existsSync) ?? []);
}

const circles = [];
const visited = new Set();

function visit(file, importers) {
  if (importers.includes(file)) circles.push([...importers.slice(importers.indexOf(file)), file]);
  if (visited.has(file)) return;
  visited.add(file);
  for (const imported of new Set(importsOf(file))) visit(imported, [...importers, file]);
}

process.chdir(root);
for (const name of fs.readdirSync('lib', { recursive: true }).sort())
  if (name.endsWith('.ts')) visit(path.join('lib', name), []);
for (const circle of circles) console.error(`Import circle: ${circle.join(' -> ')}`);
if (circles.length > 0) process.exitCode = 1;
