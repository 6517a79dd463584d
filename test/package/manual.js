// The tests follow the manual's own commands, so that those work as written.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../../scripts/support/root');

const page = fs.readFileSync(path.join(root, 'docs', 'platforms.md'), 'utf8');

/** The first command within a line that starts with `start`. */
function commandInManual(start) {
  const [, command] = RegExp(`\`(${start}.*?)\``).exec(page);
  return command;
}

/** Does in `project` what a section says: writes each file that names itself, and runs each `sh`. */
function followManual(project, heading) {
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  const blocks = [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)];
  assert.notDeepEqual(blocks, []);
  for (const [, language, text] of blocks) {
    if (language === 'sh') project.shell(text);
    else project.write(/^\/\/ (.+)/.exec(text)[1], text);
  }
}

module.exports = { commandInManual, followManual };
