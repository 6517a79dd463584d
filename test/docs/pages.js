const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..', '..');

/** Paths are from the root, with forward slashes as in links. */
function pagesIn(folder) {
  return fs.readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return pagesIn(name);
    return name.endsWith('.md') ? [name] : [];
  });
}

const pages = ['README.md', 'CONTRIBUTING.md', ...pagesIn('docs'), 'scripts/README.md'];

const read = (page) => fs.readFileSync(path.join(root, page), 'utf8');

module.exports = { pages, read, root };
