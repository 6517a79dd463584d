import { MessageReader } from '../message-reader';
import { invalid, Truncation } from './fault';
import { Input } from './input';
import type { Settings } from './options';
import type { Part } from './part';
import { decodeError } from './run';
import { Scanner } from './scanner';
import type { AnySchema } from './schema';

const MIN_CAPACITY = 16 * 1024;

/** Decodes values, one after another, from chunks that may be cut anywhere. */
export class ChunkDecoder {
  /** `bytes[start, end)` is unread. It grows with what arrives, never with what a length claims. */
  private reader = new MessageReader(Buffer.alloc(0));
  private start = 0;
  /** The position in the stream of the reader's first byte. */
  private origin = 0;
  /** Follows the next value, once that has turned out to be incomplete. */
  private scanner: Scanner | undefined;
  /** With fewer unread bytes than this, the next value cannot be whole. */
  private needed = 1;

  constructor(
    private readonly schema: AnySchema,
    private readonly part: Part,
    private readonly settings: Settings,
  ) {}

  append(chunk: Uint8Array): void {
    if (chunk.length > this.reader.bytes.length - this.reader.end) this.makeRoom(chunk.length);
    this.reader.bytes.set(chunk, this.reader.end);
    this.reader.end += chunk.length;
  }

  /** The next value, or undefined if there is none yet. After the last chunk, pass `ended`. */
  next(ended: boolean): unknown {
    const unread = this.reader.end - this.start;
    if (unread === 0 || (!ended && this.mustWait(unread))) return undefined;
    const input = new Input(this.reader, this.start, this.settings);
    try {
      const value = this.part.read(input);
      if (value === null || value === undefined) {
        throw invalid(`b.convert gave ${value}, which a Node stream cannot carry`, this.start);
      }
      this.start = input.offset;
      this.scanner = undefined;
      this.needed = 1;
      return value;
    } catch (error) {
      if (ended || !(error instanceof Truncation)) throw decodeError(error, input, this.origin);
      const { format, limit } = this.settings;
      this.needed = error.needed - this.start;
      if (this.needed > limit) throw decodeError(error.over(limit), input, this.origin);
      this.scanner = new Scanner(this.schema, format);
      return undefined;
    }
  }

  private mustWait(unread: number): boolean {
    if (unread < this.needed) return true;
    if (!this.scanner) return false;
    this.needed = this.scanner.advance(new Input(this.reader, this.start, this.settings));
    return this.needed > 0 && this.needed <= this.settings.limit;
  }

  /** Moves the unread bytes to the front of a buffer that they fill by half at most. */
  private makeRoom(count: number): void {
    const { bytes, end } = this.reader;
    const unread = end - this.start;
    const capacity = Math.max(2 * unread + count, MIN_CAPACITY);
    if (bytes.length < capacity || bytes.length > 4 * capacity) {
      this.reader = new MessageReader(Buffer.allocUnsafeSlow(capacity));
    }
    this.reader.end = bytes.copy(this.reader.bytes, 0, this.start, end);
    this.origin += this.start;
    this.start = 0;
  }
}
