// From samples to medians, spreads and verdicts.
const { OURS } = require('./define');
const { quantile } = require('./timing');

const digits = (number) => String(Number(number.toPrecision(3)));

function scaled(number, base, suffixes) {
  let step = 0;
  for (; number >= base && step < suffixes.length - 1; step++) number /= base;
  return `${digits(number)}${suffixes[step]}`;
}

const units = {
  perSecond: { moreIsBetter: true, format: (n) => scaled(n, 1000, ['/s', ' k/s', ' M/s']) },
  bytesPerSecond: { moreIsBetter: true, format: (n) => scaled(n / 1e6, 1000, [' MB/s', ' GB/s']) },
  time: {
    format: (microseconds) => scaled(microseconds * 1000, 1000, [' ns', ' µs', ' ms', ' s']),
  },
  bytes: { format: (n) => scaled(n, 1024, [' B', ' KiB', ' MiB']) },
  count: { format: digits },
};

function verdictOf(ratio, times) {
  const measured = { ratio, result: `${digits(ratio)}x` };
  if (times === undefined) return measured;
  return { ...measured, target: `${digits(times)}x`, isMet: ratio >= times };
}

function judge({ ours = OURS, times, against, limit }, rows, unit) {
  const mine = rows.find(({ name }) => name === ours);
  if (!mine) return [];
  if (limit !== undefined) {
    return [{ mine, target: `under ${unit.format(limit)}`, isMet: mine.median < limit }];
  }
  const advantageOver = ({ median }) =>
    unit.moreIsBetter ? mine.median / median : median / mine.median;
  const rivals = rows.filter(({ name }) => against.includes(name));
  const [rival] = rivals.sort((a, b) => advantageOver(a) - advantageOver(b));
  if (!rival) return [];
  return [{ mine, rival, isBest: against.length > 1, ...verdictOf(advantageOver(rival), times) }];
}

/** One result for each figure of `workload`. `samples` maps each contender to what it printed. */
function summarize(workload, samples) {
  return workload.figures.map(({ key, title, convert = (n) => n, targets, unit: unitName }) => {
    const unit = units[unitName];
    const rows = Object.entries(samples).map(([name, printed]) => {
      const values = printed.map((each) => convert(each[key]));
      const [min, median, max] = [0, 0.5, 1].map((fraction) => quantile(values, fraction));
      return { name, min, median, max };
    });
    return {
      id: workload.id,
      group: workload.group,
      title: title ? `${workload.title}: ${title}` : workload.title,
      unit,
      rows,
      verdicts: targets.flatMap((target) => judge(target, rows, unit)),
    };
  });
}

/** One result for each group, with the geometric mean of its members' ratios. */
function summarizeGroups(results) {
  const members = results.filter(({ group, verdicts }) => group && verdicts.length > 0);
  return [...new Set(members.map(({ group }) => group))].map((of) => {
    const ratios = members
      .filter(({ group }) => group === of)
      .map(({ verdicts }) => verdicts[0].ratio);
    const mean = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
    return {
      of,
      title: `${of.title}: geometric mean`,
      rows: [],
      verdicts: [verdictOf(mean, of.times)],
    };
  });
}

module.exports = { summarize, summarizeGroups };
