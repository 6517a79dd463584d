import { Compiler, Heat, quote } from './compile';
import { atKey } from './failures';
import { Limit, Tag } from './format';
import type { Output } from './output';
import { putNumber, putShortString } from './scalars';
import { packShape } from './shape-format';

export type Fields = Record<string, unknown>;

export interface ValueWriter {
  readonly output: Output;
  /** The shape that began last in this message, or `NO_SHAPE`. */
  lastShape: SentShape;
  value(value: unknown): void;
  /** Refers to `shape`, or returns false if this message has yet to define it. */
  mention(shape: SentShape): boolean;
}

/** With `isGuess`, it returns false, having done nothing, if `object` is of another shape. */
type ObjectWriter = (encoder: ValueWriter, object: Fields, isGuess: boolean) => boolean;

/** A wrong guess costs more than none, so a shape must have followed another this often. */
const MIN_STREAK = 4;

const compiler = new Compiler();

/** A list of keys that this thread sends, ready to be written. */
export class SentShape {
  /** The last message that defined this shape, and the number it has there. */
  message = 0;
  number = 0;
  /** Undefined until the shape has proved hot. */
  write: ObjectWriter | undefined = undefined;
  /** The `write` of the shape that is likely to follow this one, which spares most look-ups. */
  writeNext: ObjectWriter | undefined = undefined;
  /** The shape that followed this one last time, and how often in a row it has. */
  lastNext: SentShape | undefined = undefined;
  private streak = 0;
  private readonly heat: Heat;

  constructor(
    readonly keys: readonly string[],
    private readonly words: readonly number[],
  ) {
    this.heat = new Heat(compiler, keys.length);
  }

  /** Undefined if the keys are too long. */
  static of(keys: readonly string[]): SentShape | undefined {
    const words = packShape(keys);
    return words && new SentShape(keys, words);
  }

  noteNext(shape: SentShape | undefined): void {
    if (shape !== this.lastNext) {
      this.lastNext = shape;
      this.writeNext = undefined;
      this.streak = 0;
    } else if (this.streak < MIN_STREAK) {
      this.streak++;
    } else {
      this.writeNext = shape?.write;
    }
  }

  define(output: Output): void {
    const words = this.words;
    const at = output.reserve(words.length * 4);
    const view = output.view;
    for (let i = 0; i < words.length; i++) view.setInt32(at + i * 4, words[i], true);
    output.offset = at + words.length * 4;
  }

  /** `prototype` is a plain one. A guess will hold only for objects that have it. */
  countUse(prototype: object): void {
    if (this.heat.rises()) this.compile(prototype);
  }

  private compile(prototype: object): void {
    const { keys, words } = this;
    const isOwn = Object.prototype.hasOwnProperty;
    const bindings = { shape: this, keys, prototype, isOwn, atKey, putNumber, putShortString };
    this.write = compiler.compile(bindings, writerSource(keys, words));
  }
}

/** What comes before the first object of a message. */
export const NO_SHAPE = new SentShape([], []);

/** Two words at a time, as a double, wherever that keeps every bit. */
function definitionSource(words: readonly number[]): string {
  const pair = new DataView(new ArrayBuffer(8));
  let source = '';
  for (let i = 0; i < words.length; i++) {
    pair.setInt32(0, words[i], true);
    pair.setInt32(4, words[i + 1] ?? 0, true);
    const double = pair.getFloat64(0, true);
    source +=
      Math.abs(double) > 0 && i + 1 < words.length
        ? `view.setFloat64(at + ${i++ * 4}, ${double}, true);`
        : `view.setInt32(at + ${i * 4}, ${words[i]}, true);`;
  }
  return source;
}

function writerSource(keys: readonly string[], words: readonly number[]): string {
  const roomAfter = (count: number): number => (keys.length - count) * Limit.ScalarBytes;
  const fields = keys.map(
    (key, i) => `
      key = ${quote(key)};
      value = object[${quote(key)}];
      if (typeof value === 'number') {
        at = putNumber(view, at, value);
      } else if (typeof value === 'string' && (end = putShortString(view, at, value)) > 0) {
        at = end;
      } else if (value === true || value === false) {
        view.setUint8(at++, value ? ${Tag.True} : ${Tag.False});
      } else {
        output.offset = at;
        if (typeof value === 'string') output.text(value);
        else encoder.value(value);
        at = output.reserve(${roomAfter(i + 1)});
        view = output.view;
      }`,
  );
  // After the `in`, V8 knows the prototype without asking for it.
  // Unlike Object.keys, the loop makes no array, and V8 folds its test of ownership away.
  return `(encoder, object, isGuess) => {
    if (isGuess) {
      if (!(${quote(keys[0])} in object) || Object.getPrototypeOf(object) !== prototype) return false;
      let count = 0;
      for (const key in object) if (key !== keys[count++] || !isOwn.call(object, key)) return false;
      if (count !== ${keys.length}) return false;
    }
    const output = encoder.output;
    const isKnown = encoder.mention(shape);
    let at = output.reserve(${words.length * 4 + roomAfter(0)});
    let view = output.view;
    if (!isKnown) {
      ${definitionSource(words)}
      at += ${words.length * 4};
    }
    let key, value, end;
    try { ${fields.join('')} } catch (thrown) { throw atKey(thrown, key); }
    output.offset = at;
    return true;
  }`;
}
