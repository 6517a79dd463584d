// Seeded values and mutations.

/** Returns `below(n)`, which gives an integer from 0 to n - 1. */
function seeded(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return Math.floor((((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32) * bound);
  };
}

const times = (count, make) => Array.from({ length: count }, make);

function randomInteger(kind, below) {
  const bits = Number(kind.slice(1));
  const raw = times(4, () => BigInt(below(2 ** 32))).reduce((sum, word) => (sum << 32n) | word);
  const value = (kind[0] === 'i' ? BigInt.asIntN : BigInt.asUintN)(1 + below(bits), raw);
  return bits > 32 ? value : Number(value);
}

function randomChar(below) {
  const code = below([0x80, 0x800, 0x10000, 0x110000][below(4)]);
  return String.fromCodePoint(code >= 0xd800 && code < 0xe000 ? 0xfffd : code);
}

/** A value in the form that decoding gives. Deep down, an enum takes its first variant. */
function randomValue({ shape, children }, below, depth = 0) {
  const child = (index = 0) => randomValue(children[index], below, depth + 1);
  const several = (make) => times(below(4), make);
  const bytes = (count) => Uint8Array.from(times(count, () => below(256)));
  switch (shape.kind) {
    case 'f32':
      return new Float32Array(bytes(4).buffer)[0];
    case 'f64':
      return new Float64Array(bytes(8).buffer)[0];
    case 'bool':
      return below(2) === 1;
    case 'char':
      return randomChar(below);
    case 'string':
      return 'x'.repeat(below(4) ? 0 : below(40)) + several(() => randomChar(below)).join('');
    case 'unit':
      return undefined;
    case 'bytes':
      return bytes(below(4) ? below(5) : below(80));
    case 'option':
      if (below(3) === 0) return null;
      return children[0].shape.kind === 'option' ? { some: child() } : child();
    case 'vec':
      return (shape.Class ?? Array).from(several(() => child()));
    case 'array':
      return (shape.Class ?? Array).from(times(shape.length, () => child()));
    case 'convert':
      return shape.conversion.decode(child());
    case 'set':
      return new Set(several(() => child()));
    case 'map':
      return new Map(several(() => [child(0), child(1)]));
    case 'tuple':
      return children.map((_, index) => child(index));
    case 'struct':
      return Object.fromEntries(shape.names.map((name, index) => [name, child(index)]));
    case 'enum': {
      const index = depth > 12 ? 0 : below(children.length);
      const type = shape.names[index];
      return children[index].shape.kind === 'unit' ? { type } : { type, value: child(index) };
    }
    case 'lazy':
      return randomValue(shape.get(), below, depth + 1);
    default:
      return randomInteger(shape.kind, below);
  }
}

// Flags, UTF-8 lead bytes and varint markers.
const TELLING = [0, 1, 2, 0x7f, 0x80, 0xc0, 0xe0, 0xed, 0xf0, 0xf4, 250, 251, 252, 253, 254, 255];

function mutate(original, below) {
  const bytes = [...original];
  const telling = () => TELLING[below(TELLING.length)];
  for (let edits = below(4) ? 1 : 3; edits > 0; edits--) {
    const at = below(bytes.length);
    [
      () => (bytes[at] = telling()),
      () => (bytes[at] = below(256)),
      () => (bytes[at] ^= 1 << below(8)),
      () => bytes.splice(at, 0, telling()),
      () => bytes.splice(at, 1 + below(4)),
      () => bytes.splice(at, 8, ...times(8, telling)),
      () => bytes.splice(at, 0, ...bytes.slice(below(bytes.length)).slice(0, 16)),
      () => (bytes.length = at),
    ][below(8)]();
  }
  return Uint8Array.from(bytes);
}

module.exports = { mutate, randomValue, seeded, times };
