import type { Transform, TransformCallback } from 'node:stream';
import { ChunkDecoder } from './chunk-decoder';
import { compile } from './compile';
import { resolve } from './graph';
import { nodeStream } from './node-modules';
import type { Settings } from './options';
import type { Part } from './part';
import { checkSchema } from './schema';
import type { AnySchema } from './schema';
import { encodePart } from './values';

function compileForStream(schema: AnySchema, settings: Settings): Part {
  const part = compile(schema, settings.format);
  if (resolve(schema).shape.kind === 'option') {
    throw new TypeError('A Node stream cannot carry null. Wrap the option: b.tuple(b.option(T)).');
  }
  if (part.minSize === 0) {
    throw new TypeError('Values of this schema take no bytes, so a stream cannot count them.');
  }
  return part;
}

export function createEncodeStream(schema: AnySchema, settings: Settings): Transform {
  const part = compileForStream(checkSchema(schema), settings);
  return new (nodeStream().Transform)({
    writableObjectMode: true,
    transform(value, _encoding, done) {
      let bytes;
      try {
        bytes = encodePart(part, value, settings);
      } catch (error) {
        return done(error as Error);
      }
      done(null, bytes);
    },
  });
}

export function createDecodeStream(given: AnySchema, settings: Settings): Transform {
  const schema = checkSchema(given);
  DecodeStream ??= defineDecodeStream();
  return new DecodeStream(new ChunkDecoder(schema, compileForStream(schema, settings), settings));
}

let DecodeStream: (new (decoder: ChunkDecoder) => Transform) | undefined;

// On demand, because extending Transform loads node:stream.
const defineDecodeStream = (): NonNullable<typeof DecodeStream> =>
  class extends nodeStream().Transform {
    /** What to do once the reader has taken every buffered value. */
    private whenEmpty: (() => void) | undefined;

    constructor(private readonly decoder: ChunkDecoder) {
      super({ readableObjectMode: true });
    }

    override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
      this.decoder.append(chunk);
      this.pushValues(false, done);
    }

    override _flush(done: TransformCallback): void {
      this.pushValues(true, done);
    }

    // Not _read, which is not called again until something is pushed.
    override read(size?: number): unknown {
      const value = super.read(size);
      const { whenEmpty } = this;
      if (whenEmpty && this.readableLength === 0) {
        this.whenEmpty = undefined;
        process.nextTick(whenEmpty);
      }
      return value;
    }

    private pushValues(ended: boolean, done: TransformCallback): void {
      while (!this.destroyed) {
        let value;
        try {
          value = this.decoder.next(ended);
        } catch (error) {
          // An error discards what is buffered, so it waits for the good values before it.
          return this.onceEmpty(() => done(error as Error));
        }
        if (value === undefined) break;
        if (!this.push(value)) return this.onceEmpty(() => this.pushValues(ended, done));
      }
      done();
    }

    private onceEmpty(action: () => void): void {
      if (this.readableLength === 0) action();
      else this.whenEmpty = action;
    }
  };
