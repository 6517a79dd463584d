// Draws results as bar charts in one SVG: a bar for the median, a whisker for the range.
const { OURS } = require('./define');

const CHARTED = [
  'answers',
  'objects',
  'records',
  'round-trip',
  'bytes-64',
  'bytes-64k',
  'bytes-4m',
  'pool-burst',
];
const [PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW_HEIGHT, TITLE_HEIGHT] = [450, 145, 215, 20, 46];

const paintOf = (name) => `fill="${name.startsWith(OURS) ? '#1f6feb' : '#b4bcc6'}"`;

function drawPanel({ title, unit, rows }, left, top) {
  const scale = BAR_WIDTH / Math.max(...rows.map(({ max }) => max));
  const sorted = [...rows].sort((a, b) => (b.median - a.median) * (unit.moreIsBetter ? 1 : -1));
  const bars = sorted.map(({ name, min, median, max }, index) => {
    const y = TITLE_HEIGHT + index * ROW_HEIGHT;
    const [from, middle, to] = [min, median, max].map((value) =>
      Math.max(Math.round(value * scale), 1),
    );
    return `<g transform="translate(${LABEL_WIDTH} ${y})">
<text x="-8" y="11" text-anchor="end">${name}</text>
<rect width="${middle}" height="14" ${paintOf(name)}/>
<path d="M${from} 7H${to}" stroke="#1f2328"/>
<text x="${to + 6}" y="11">${unit.format(median)}</text></g>`;
  });
  const hint = `${unit.moreIsBetter ? 'longer' : 'shorter'} is better`;
  return `<g transform="translate(${left} ${top})">
<text x="16" y="32"><tspan font-weight="bold">${title}</tspan><tspan dx="8" fill="#656d76">${hint}</tspan></text>
${bars.join('\n')}</g>`;
}

function drawChart(results) {
  const charted = CHARTED.flatMap((id) => results.filter((result) => result.id === id));
  const panels = [];
  let top = 0;
  while (charted.length > 0) {
    const pair = charted.splice(0, 2);
    panels.push(...pair.map((result, column) => drawPanel(result, column * PANEL_WIDTH, top)));
    top += TITLE_HEIGHT + Math.max(...pair.map(({ rows }) => rows.length)) * ROW_HEIGHT;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${2 * PANEL_WIDTH}" height="${top + 16}" font-family="sans-serif" font-size="12" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
${panels.join('\n')}
</svg>
`;
}

module.exports = { drawChart };
