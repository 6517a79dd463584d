import { Compiler, Heat, quote, Uses } from './compile';
import { Limit, Tag } from './format';
import type { Input } from './input';
import { isFarIndex } from './properties';
import { unpackShape } from './shape-format';
import { readShortString } from './short-strings';

export interface ValueReader {
  readonly input: Input;
  /** Reads the value whose tag has just been read. */
  tagged(tag: number): unknown;
  /** Reads a tag and its value. */
  next(): unknown;
  numbered<T extends object>(object: T): T;
}

type ObjectReader = (decoder: ValueReader) => object;

const enum Cache {
  Buckets = 2048,
  /** The hash is the peer's word, so a bucket must not grow with what it sends. */
  ShapesPerBucket = 4,
}

/**
 * Sets `value`. Each field tests its own tag, so V8 compiles only the cases which that field has
 * met. What it reads past the end goes nowhere, because `moveTo` throws before the value is used.
 */
const READ_FIELD = `
  value = view.getUint8(at++);
  if (value > ${Tag.MaxSmallInt}) {
    tag = value;
    if (tag <= ${Tag.ShortString + Limit.ShortString}) {
      value = readShortString(view, at, tag - ${Tag.ShortString});
      at += tag - ${Tag.ShortString};
    } else if (tag === ${Tag.Int32}) {
      value = view.getInt32(at, true);
      at += 4;
    } else if (tag === ${Tag.Float64}) {
      value = view.getFloat64(at, true);
      at += 8;
    } else if (tag === ${Tag.True} || tag === ${Tag.False}) {
      value = tag === ${Tag.True};
    } else {
      input.moveTo(at);
      value = tag === ${Tag.Text} ? input.gatheredString() : decoder.tagged(tag);
      at = input.offset;
    }
  }`;

const compiler = new Compiler();

/** A list of keys that has arrived, in any message from any peer. */
export class ReceivedShape {
  private uses = 0;
  /** Reads the values and makes the object. Undefined until the shape has proved common. */
  readObject: ObjectReader | undefined = undefined;
  /** The same, but makes the object first, so that its values can refer to it. */
  readNumberedObject: ObjectReader | undefined = undefined;
  /** The next in its bucket. */
  next: ReceivedShape | undefined = undefined;
  readonly isSparse: boolean;

  constructor(
    readonly keys: readonly string[],
    private readonly words: readonly number[],
  ) {
    this.isSparse = keys.some((key) => isFarIndex(key, keys.length));
  }

  isAt(view: DataView, at: number, wordCount: number): boolean {
    const words = this.words;
    if (words.length !== wordCount) return false;
    for (let i = 0; i < wordCount; i++) {
      if (words[i] !== view.getInt32(at + i * 4, true)) return false;
    }
    return true;
  }

  /** Counts a use that had no code. */
  countUse(hasReferences: boolean): void {
    const { keys } = this;
    compiler.work += keys.length;
    if (this.uses < Uses.Common) return void this.uses++;
    if (this.isSparse || !compiler.grants(keys.length, false)) return;
    const [start, result] = hasReferences
      ? [this.numberedStart() + this.assignments('', 'decoder.next()'), 'object']
      : ['', this.literal(() => 'decoder.next()')];
    const heat = new Heat(compiler, keys.length);
    const inline = (): void => this.inline(hasReferences);
    const body = `if (heat.rises()) inline(); ${start} return ${result};`;
    this.install(hasReferences, { heat, inline }, body);
  }

  private inline(hasReferences: boolean): void {
    const steps = hasReferences
      ? this.numberedStart() + this.assignments(READ_FIELD, 'value')
      : this.keys.map((_, i) => `${READ_FIELD} const value${i} = value;`).join('');
    this.install(
      hasReferences,
      { readShortString },
      `const input = decoder.input, view = input.view;
      let at = input.offset, value, tag;
      ${steps}
      input.moveTo(at);
      return ${hasReferences ? 'object' : this.literal((i) => `value${i}`)};`,
    );
  }

  private install(hasReferences: boolean, bindings: Record<string, unknown>, body: string): void {
    const reader = compiler.compile<ObjectReader>(bindings, `(decoder) => { ${body} }`);
    if (hasReferences) this.readNumberedObject = reader;
    else this.readObject = reader;
  }

  private numberedStart(): string {
    return `const object = decoder.numbered(${this.literal(() => 'undefined')});`;
  }

  private assignments(before: string, value: string): string {
    return this.keys.map((key) => `${before} object[${quote(key)}] = ${value};`).join('');
  }

  private literal(valueAt: (index: number) => string): string {
    // In a literal, only a computed `__proto__` is an ordinary key.
    const names = this.keys.map((key) => (key === '__proto__' ? `[${quote(key)}]` : quote(key)));
    return `{ ${names.map((name, i) => `${name}: ${valueAt(i)}`).join()} }`;
  }
}

const buckets = new Array<ReceivedShape | undefined>(Cache.Buckets).fill(undefined);

/** Reads a definition, after its tag. A cached shape is used only if all its bytes are the same. */
export function readShape(input: Input): ReceivedShape {
  const view = input.view;
  const head = input.take(3);
  const wordCount = view.getUint8(head);
  const bucket = view.getUint16(head + 1, true) & (Cache.Buckets - 1);
  const at = input.take(wordCount * 4);
  for (let shape = buckets[bucket]; shape !== undefined; shape = shape.next) {
    if (shape.isAt(view, at, wordCount)) return shape;
  }
  return learnShape(input, at, bucket);
}

function learnShape(input: Input, at: number, bucket: number): ReceivedShape {
  const end = input.offset;
  const keys = unpackShape(input.reader.bytes, at, end) ?? input.fail('a list of keys is broken');
  const words: number[] = [];
  for (; at < end; at += 4) words.push(input.view.getInt32(at, true));

  const shape = new ReceivedShape(keys, words);
  shape.next = buckets[bucket];
  buckets[bucket] = shape;
  let last: ReceivedShape | undefined = shape;
  for (let i = 1; i < Cache.ShapesPerBucket; i++) last = last?.next;
  if (last) last.next = undefined;
  return shape;
}
