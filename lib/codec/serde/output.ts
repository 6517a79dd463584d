import type { MessageWriter } from '../message-writer';
import { tooDeep, tooLarge, tooManyItems } from './fault';
import type { HandleSink } from './foreign-handles';
import type { Settings } from './options';

/** Where a value goes. `size` keeps no bytes, and only `channel` takes ends. */
export type Destination = 'bytes' | 'size' | 'channel';

/** The position and remaining allowances while one value is written. */
export class Output {
  readonly writer: MessageWriter;
  readonly settings: Settings;
  readonly destination: Destination;
  /** Defined in a message for Rust's ipc-channel crate. */
  readonly foreign: HandleSink | undefined;
  /** Replaced, along with `view`, by `claim`. */
  bytes: Buffer;
  view: DataView;
  offset = 0;
  /** Where the buffer or the size limit ends, whichever is first. */
  end = 0;
  /** The value's size so far, less `offset`. */
  elsewhere = 0;
  depth = 0;
  items = 0;
  /** Whether large bytes may travel beside the message. They are then read at its end. */
  attachesBytes = false;

  constructor(
    writer: MessageWriter,
    settings: Settings,
    destination: Destination,
    foreign?: HandleSink,
  ) {
    this.writer = writer;
    this.settings = settings;
    this.destination = destination;
    this.foreign = foreign;
    this.bytes = writer.bytes;
    this.view = writer.view;
    this.restart();
  }

  /** For another value, while the writer has the same buffer. */
  restart(): void {
    const { writer, settings } = this;
    this.offset = writer.offset;
    this.elsewhere = 0 - writer.offset;
    this.end = Math.min(this.bytes.length, writer.offset + settings.limit);
    this.depth = 0;
    this.items = 0;
  }

  /** Steps over `count` bytes, and returns where they start. */
  claim(count: number): number {
    if (count > this.end - this.offset) this.makeRoom(count);
    const at = this.offset;
    this.offset = at + count;
    return at;
  }

  writeByte(byte: number): void {
    const at = this.claim(1);
    this.bytes[at] = byte;
  }

  /** Counts bytes towards the value's size that are not put in the buffer. */
  countElsewhere(count: number): void {
    this.checkLimit(count);
    this.elsewhere += count;
    this.end = Math.min(this.end, this.settings.limit - this.elsewhere);
  }

  countItems(cost: number): void {
    if (cost > this.settings.maxItems - this.items) throw tooManyItems(this.settings.maxItems);
    this.items += cost;
  }

  descend(): void {
    if (++this.depth > this.settings.maxDepth) throw tooDeep(this.settings.maxDepth);
  }

  private checkLimit(count: number): void {
    if (this.elsewhere + this.offset + count > this.settings.limit) {
      throw tooLarge(this.settings.limit);
    }
  }

  private makeRoom(count: number): void {
    const { writer } = this;
    this.checkLimit(count);
    writer.offset = this.offset;
    writer.reserve(count);
    // A writer may move or drop what it holds.
    this.elsewhere += this.offset - writer.offset;
    this.offset = writer.offset;
    this.bytes = writer.bytes;
    this.view = writer.view;
    this.end = Math.min(writer.bytes.length, this.settings.limit - this.elsewhere);
  }
}
