const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { pages, read, root } = require('./pages');

const proseOf = (page) => read(page).replace(/^```[^]*?^```/gm, '');

/** The relative links of a page, with each `file` as a path from the root. */
function linksOf(page) {
  const prose = proseOf(page).replace(/`.*?`/g, '');
  return Array.from(prose.matchAll(/\]\((?!https?:)([^)]+)\)/g), ([, text]) => {
    const [target, anchor] = text.split('#');
    const file = target === '' ? page : path.posix.join(path.posix.dirname(page), target);
    return { text, file, anchor };
  });
}

/** As GitHub and npm make them from headings. */
function anchorsOf(page) {
  return Array.from(proseOf(page).matchAll(/^#+ (.+)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function isBroken({ file, anchor }) {
  if (!fs.existsSync(path.join(root, file))) return true;
  return anchor !== undefined && !anchorsOf(file).includes(anchor);
}

const textsOf = (links) => links.map(({ text }) => text);

describe('links in the docs', () => {
  for (const page of pages) {
    it(`lead from ${page} to files and headings that exist`, () => {
      assert.deepEqual(textsOf(linksOf(page).filter(isBroken)), []);
    });
  }
});
