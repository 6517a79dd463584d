// Encoding plus decoding, with no channel.
const { payloadOf } = require('../payloads');
const { check, createMeter } = require('../timing');

const [name, payloadName] = process.argv.slice(2);
const isSmall = payloadName === 'objects';

/** About 2 KB of bincode. */
function largeRecords() {
  const rows = (id) =>
    Array.from({ length: 40 }, (_, index) => {
      const key = id * 40 + index;
      return {
        key,
        name: `user-${key}`,
        city: `District ${key % 977}`,
        score: key / 7,
        active: key % 2 === 0,
      };
    });
  const pool = Array.from({ length: 256 }, (_, id) => JSON.parse(JSON.stringify(rows(id))));
  return {
    make: (id) => ({ id, rows: pool[id % 256] }),
    isRight: (value, id) => value.id === id && value.rows[39].name === pool[id % 256][39].name,
  };
}

function ours(entry, options) {
  const { decode, encode } = require(`../../dist/${entry}`);
  const schema = require('../schemas')[isSmall ? 'Move' : 'Record'];
  return (value) => decode(schema, encode(schema, value, options), options);
}

const copiers = {
  'ipc-channel': () => ours('bincode'),
  // Both are given options, as reading them takes time too.
  'ipc-channel, varint bincode': () => ours('bincode', { intEncoding: 'varint' }),
  'ipc-channel, postcard': () => ours('postcard', {}),
  JSON: () => (value) => JSON.parse(JSON.stringify(value)),
  msgpackr() {
    const packr = new (require('msgpackr').Packr)({ structures: [] });
    return (value) => packr.unpack(packr.pack(value));
  },
  async 'bincode-ts'() {
    // Its imports lack file extensions, so Node loads it only once it is bundled.
    const settings = {
      stdin: { contents: "export * from 'bincode-ts'", resolveDir: __dirname },
      format: 'esm',
    };
    const [{ text }] = require('esbuild').buildSync({
      ...settings,
      bundle: true,
      write: false,
    }).outputFiles;
    const t = await import(`data:text/javascript,${encodeURIComponent(text)}`);
    const Row = t.Struct({
      key: t.u32,
      name: t.String,
      city: t.String,
      score: t.f64,
      active: t.bool,
    });
    const schema = isSmall
      ? t.Struct({ id: t.u32, kind: t.String, x: t.f64, y: t.f64, tags: t.Collection(t.String) })
      : t.Struct({ id: t.u32, rows: t.Collection(Row) });
    const buffer = new ArrayBuffer(8192);
    return (value) => t.decode(schema, buffer.slice(0, t.encode(schema, value, buffer))).value;
  },
};

async function measure() {
  const copy = await copiers[name]();
  const { make, isRight } = isSmall ? payloadOf('objects') : largeRecords();
  const meter = createMeter();
  for (let id = 0; !meter.isDone; meter.add(200)) {
    for (const end = id + 200; id < end; id++) check(isRight(copy(make(id)), id));
  }
  console.log(JSON.stringify({ rate: await meter.rate }));
}

measure();
