// The schema of each type in scripts/bincode-vectors, under its name there.
const b = require('ipc-channel/bincode');

const Point = b.struct({ y: b.f32, x: b.f32 });
const Command = b.enum({
  Quit: b.unit,
  Move: Point,
  Write: b.string,
  Resize: b.tuple(b.u16, b.i64),
});
const Subtree = b.lazy(() => Tree);
const Tree = b.enum({ Leaf: b.i32, Branch: b.tuple(Subtree, Subtree) });
const Everything = b.struct({
  id: b.u64,
  name: b.string,
  initial: b.char,
  flags: b.array(b.bool, 2),
  nothing: b.unit,
  payload: b.bytes,
  balance: b.option(b.i128),
  commands: b.vec(Command),
  scores: b.map(b.string, b.tuple(b.i16, b.f64)),
  tags: b.set(b.u32),
  outcome: b.result(b.i8, b.usize),
});

const primitives = 'u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char';

exports.rustTypes = {
  ...Object.fromEntries(primitives.split(' ').map((name) => [name, b[name]])),
  String: b.string,
  '()': b.unit,
  Bytes: b.bytes,
  'Option<u16>': b.option(b.u16),
  'Option<()>': b.option(b.unit),
  'Option<Option<bool>>': b.option(b.option(b.bool)),
  'Vec<i32>': b.vec(b.i32),
  'Vec<()>': b.vec(b.unit),
  'Vec<Vec<String>>': b.vec(b.vec(b.string)),
  '[u16;3]': b.array(b.u16, 3),
  '[u8;0]': b.array(b.u8, 0),
  '(u8,String)': b.tuple(b.u8, b.string),
  'BTreeMap<u8,String>': b.map(b.u8, b.string),
  'BTreeSet<i64>': b.set(b.i64),
  'Result<u32,String>': b.result(b.u32, b.string),
  Point,
  Command,
  Tree,
  Everything,
};
