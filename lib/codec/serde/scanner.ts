import { readFlag, readVariant } from './choices';
import { partOf, variantTag } from './compile';
import { countOf } from './count';
import { Truncation } from './fault';
import type { Format } from './format';
import type { Input } from './input';
import { lengthIn } from './length';
import type { Length } from './length';
import type { Part } from './part';
import type { AnySchema } from './schema';
import { isFullWidth } from './typed-arrays';

/** Visits `schemas` in turn, round and round, `total` times in all. */
interface Frame {
  readonly schemas: AnySchema[];
  readonly total: number;
  readonly lazy: boolean;
  visited: number;
}

/**
 * Finds the end of a value that arrives in pieces. The decoder cannot pause, and starting it again
 * for each piece would take quadratic time; this keeps its place on a stack of its own.
 */
export class Scanner {
  private readonly stack: Frame[] = [];
  private readonly length: Length;
  private readonly tag: Part<number>;
  /** The bytes and items of the value that are behind it. */
  private size = 0;
  private items = 0;
  private depth = 0;

  /** `schema` has been compiled. */
  constructor(
    schema: AnySchema,
    private readonly format: Format,
  ) {
    this.length = lengthIn(format);
    this.tag = variantTag(format);
    this.push([schema], 1);
  }

  /**
   * `input` is at the start of the value. Returns the size that the value is known to need, or 0
   * once the decoder can take over: the value is whole, or has a fault for the decoder to report.
   */
  advance(input: Input): number {
    const start = input.offset;
    input.offset += this.size;
    input.items = this.items;
    input.depth = this.depth;
    try {
      for (let frame; (frame = this.stack.at(-1));) {
        if (frame.visited === frame.total) {
          this.stack.pop();
          if (frame.lazy) input.depth--;
        } else {
          this.visit(frame.schemas[frame.visited % frame.schemas.length], input);
          frame.visited++;
          this.size = input.offset - start;
        }
      }
    } catch (error) {
      this.items = input.items;
      this.depth = input.depth;
      if (error instanceof Truncation) return error.needed - start;
    }
    return 0;
  }

  /** Reads what comes before the children of `schema`. A truncation leaves the stack as it was. */
  private visit(schema: AnySchema, input: Input): void {
    const { shape, children } = schema;
    switch (shape.kind) {
      case 'struct':
      case 'tuple':
      case 'convert':
        return this.push(children, 1);
      case 'lazy':
        input.descend();
        return this.push(children, 1, true);
      case 'option':
        return this.push(children, readFlag(input) ? 1 : 0);
      case 'enum':
        return this.push([children[readVariant(input, this.tag, children.length)]], 1);
      case 'array':
      case 'vec':
      case 'set':
      case 'map': {
        const size = children.reduce((sum, child) => sum + partOf(child, this.format).minSize, 0);
        const length = shape.kind === 'array' ? shape.length : this.length;
        const Class = 'Class' in shape ? shape.Class : undefined;
        const count = countOf(size, length, Class).read(input);
        if (Class && isFullWidth(children[0].shape.kind, this.format)) input.take(count * size);
        else this.push(children, count);
        return;
      }
      case 'string':
      case 'bytes':
        return void input.take(this.length.read(input));
      default:
        partOf(schema, this.format).read(input);
    }
  }

  private push(schemas: AnySchema[], rounds: number, lazy = false): void {
    this.stack.push({ schemas, total: rounds * schemas.length, lazy, visited: 0 });
  }
}
