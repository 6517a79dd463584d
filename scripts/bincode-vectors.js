// Compares bincode and postcard with the Rust crates in both directions, and rewrites the vectors
// in test/bincode/vectors/ from a part of that run. Needs cargo and a built dist/.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { formats } = require('../test/bincode/support/formats');
const { mutate, randomValue, seeded, times } = require('../test/bincode/support/random');
const { recipes } = require('../test/bincode/support/recipes');
const { rustTypes } = require('../test/bincode/support/rust-types');
const vectors = require('../test/bincode/support/vectors');

const BINCODE = [0, 1, 2, 3];
const POSTCARD = 4;
const ALL = [...BINCODE, POSTCARD];

const types = Object.keys(rustTypes);
// Rust would count to whatever a mutated length claims of items that take no bytes.
const mutableTypes = types.filter((type) => type !== 'Vec<()>');

function askRust(requests) {
  const output = execFileSync('cargo', ['run', '--quiet'], {
    cwd: path.join(__dirname, 'bincode-vectors'),
    env: { ...process.env, CARGO_TARGET_DIR: path.join(__dirname, '../.cache/bincode-vectors') },
    input: requests.map((words) => `${words.join(' ')}\n`).join(''),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const answers = output.trim().split('\n');
  assert.equal(answers.length, requests.length);
  return answers.map((line) => JSON.parse(line));
}

/** Rust's boundary values, and `count` random ones of each type. */
function encodings(names, seed, count) {
  const answers = askRust(names.map((type, index) => ['encode', type, seed + index, count]));
  return answers.flatMap((list, index) => list.map((vector) => [names[index], ...vector]));
}

function verdicts(inputs) {
  const answers = askRust(inputs.map((input) => ['decode', ...input]));
  return inputs.map((input, index) => [...input, answers[index]]);
}

/** `count` of our own random values for each type and format, with their bytes. */
function ourValues(names, formatNumbers, count, below) {
  return names.flatMap((type) =>
    formatNumbers.flatMap((format) =>
      times(count, () => {
        const value = randomValue(rustTypes[type], below);
        return { type, format, value, bytes: formats[format].encode(rustTypes[type], value) };
      }),
    ),
  );
}

function mutations(formatNumbers, seed, count) {
  const below = seeded(seed);
  const originals = ourValues(mutableTypes, formatNumbers, count, below);
  return originals.map(({ type, format, bytes }) => [
    type,
    format,
    vectors.hex(mutate(bytes, below)),
  ]);
}

const BAD_UTF8 = '80 c080 c1bf c2 e09fbf eda080 f08fbfbf f4908080 f5808080'.split(' ');
const wideIntegers = types.filter((type) => /^[ui](16|32|64|128|size)$/.test(type));

/** Inputs that mutation seldom finds: the number 1 in every varint width, bad UTF-8, repeated keys. */
function bincodeOddities() {
  const wide = [2, 4, 8, 16, 0].map(
    (size, i) => (251 + i).toString(16) + '01'.padEnd(size * 2, '0'),
  );
  return [
    ...wide.flatMap((one) => [
      ...wideIntegers.flatMap((type) => [1, 3].map((format) => [type, format, one])),
      ['String', 1, `${one}61`],
      ['Result<u32,String>', 1, `${one}00`],
    ]),
    ...BAD_UTF8.flatMap((bad) => [
      ['char', 0, bad],
      ['char', 1, bad],
      ['String', 1, `0${bad.length / 2}${bad}`],
    ]),
    ['BTreeMap<u8,String>', 1, '02070161070162'],
    ['BTreeSet<i64>', 1, '020404'],
  ];
}

/** Varints of every length that end on each side of a type's last bit, and chars that are not one. */
function postcardOddities() {
  const varints = [1, 2, 3, 4, 5, 9, 10, 18, 19].flatMap((size) => [
    `81${'80'.repeat(size - 1)}00`,
    ...['01', '02', '03', '04', '0f', '10', '7f'].map((last) => 'ff'.repeat(size) + last),
  ]);
  const padded = varints.filter((digits) => digits.endsWith('00'));
  const texts = [...BAD_UTF8, '', '6162', 'c3a961', 'f09f9880', 'f09f988061'];
  return [
    ...wideIntegers.flatMap((type) => varints.map((digits) => [type, digits])),
    ...padded.flatMap((one) => [
      ['String', `${one}61`],
      ['char', `${one}61`],
      ['Result<u32,String>', `${one}00`],
    ]),
    ...texts.flatMap((text) =>
      ['char', 'String'].map((type) => [type, `0${text.length / 2}${text}`]),
    ),
  ].map(([type, digits]) => [type, POSTCARD, digits]);
}

function save(name, rows) {
  const lines = new Set(rows.map((row) => `${JSON.stringify(row)}\n`));
  fs.writeFileSync(vectors.vectorFile(name), [...lines].join(''));
}

const keptEncodings = encodings(types, 1, 5);
const keptRecipes = encodings(Object.keys(recipes), 1, 5);
const moreEncodings = encodings([...types, ...Object.keys(recipes)], 1000, 500);
const allEncodings = [...keptEncodings, ...keptRecipes, ...moreEncodings];
allEncodings.forEach(vectors.checkEncoding);
console.log(`${allEncodings.length} values from Rust agree in all five formats.`);

const ours = ourValues(types, ALL, 250, seeded(1));
const readByRust = verdicts(
  ours.map(({ type, format, bytes }) => [type, format, vectors.hex(bytes)]),
);
readByRust.forEach((row, index) => assert.deepEqual(vectors.revive(row[3]), [ours[index].value]));
console.log(`${ours.length} values encoded here reach Rust unchanged.`);

const bincodeVerdicts = verdicts([...bincodeOddities(), ...mutations(BINCODE, 2, 6)]);
const postcardVerdicts = verdicts([...postcardOddities(), ...mutations([POSTCARD], 2, 12)]);
const allVerdicts = [...bincodeVerdicts, ...postcardVerdicts, ...verdicts(mutations(ALL, 3, 1000))];
allVerdicts.forEach(vectors.checkVerdict);
const refused = allVerdicts.filter((row) => row[3].length === 0).length;
console.log(`${allVerdicts.length} damaged inputs get Rust's verdict; ${refused} are refused.`);

const keeping = (pick) => keptEncodings.map(([type, value, bytes]) => [type, value, pick(bytes)]);
save(
  'encodings',
  keeping((bytes) => bytes.slice(0, POSTCARD)),
);
save(
  'postcard-encodings',
  keeping((bytes) => ({ [POSTCARD]: bytes[POSTCARD] })),
);
save('recipes', keptRecipes);
save('verdicts', bincodeVerdicts);
save('postcard-verdicts', postcardVerdicts);
