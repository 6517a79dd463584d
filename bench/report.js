// Results as text for the terminal, and as Markdown for the docs.
const os = require('node:os');
const { OURS } = require('./define');

const spreadOf = ({ min, max }, { format }) => `${format(min)} to ${format(max)}`;
const rivalOf = ({ rival, isBest }) => `${rival.name}${isBest ? ' (the best)' : ''}`;

function verdictLine(verdict) {
  const { mine, rival, result, target, isMet } = verdict;
  const mark = isMet === undefined ? '' : isMet ? 'met' : 'MISSED';
  const parts = [
    mine && `${mine.name}:`,
    result,
    rival && rivalOf(verdict),
    target && `(target ${target})`,
  ];
  return `  ${mark.padEnd(7)}${parts.filter(Boolean).join(' ')}`;
}

function toText({ title, unit, rows, verdicts }) {
  const lines = rows.map(
    (row) =>
      `  ${row.name.padEnd(28)}${unit.format(row.median).padStart(11)}   ${spreadOf(row, unit)}`,
  );
  return [title, ...lines, ...verdicts.map(verdictLine), ''].join('\n');
}

/** A line for each verdict, and for each contender of a figure that has none. */
function linesOf({ title, unit, rows, verdicts }) {
  const lines = verdicts.length > 0 ? verdicts : rows.map((mine) => ({ mine }));
  return lines.map((verdict, index) => {
    const { mine, rival, result = '', target = '', isMet } = verdict;
    const name = mine?.name.replace(RegExp(`^${OURS}(, |$)`), '');
    const figure = mine && `${unit.format(mine.median)} (${spreadOf(mine, unit)})`;
    return [
      index === 0 ? title : '',
      mine && mine !== lines[index - 1]?.mine ? `${name && `${name}: `}${figure}` : '',
      rival ? `${rivalOf(verdict)}: ${unit.format(rival.median)}` : '',
      result,
      isMet === false ? `${target}, **missed**` : target,
    ];
  });
}

function toMarkdown(results, runs) {
  const cpus = os.cpus();
  const header = ['Workload', OURS, 'Beside', 'Ratio', 'Target'];
  return [
    `Measured on ${cpus.length} cores of an ${cpus[0].model.trim()}, with ${os.type()} ${parseFloat(os.release())} ` +
      `and Node ${process.versions.node}. Each figure is the median of ${runs} runs, with their range. ` +
      'A ratio says how many times better ipc-channel did: above 1, it is the faster.',
    '![Medians and ranges beside the peers](benchmarks.svg)',
    [header, header.map(() => '---'), ...results.flatMap(linesOf)]
      .map((cells) => `| ${cells.join(' | ')} |`)
      .join('\n'),
  ].join('\n\n');
}

module.exports = { toMarkdown, toText };
