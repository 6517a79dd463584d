import type { WireCodec } from '../codec';
import type { MessageReader } from '../message-reader';
import { tooDeep, tooManyItems, Truncation } from './fault';
import type { HandleSource } from './foreign-handles';
import type { Format } from './format';
import type { Settings } from './options';
import type { AnySchema } from './schema';

/** Gives the codec for a channel end that arrives in a message. */
export type EndCodecs = (message: AnySchema, format: Format) => WireCodec<unknown>;

/** The position and remaining allowances while one value is read. */
export class Input {
  readonly reader: MessageReader;
  readonly settings: Settings;
  /** Undefined off a channel. */
  readonly endCodecs: EndCodecs | undefined;
  /** Defined in a message from Rust's ipc-channel crate. */
  readonly foreign: HandleSource | undefined;
  readonly bytes: Buffer;
  readonly view: DataView;
  offset = 0;
  /** Where the input or the size limit ends, whichever is first. */
  end = 0;
  /** How many of the value's bytes came beside the message. */
  attachedSize = 0;
  depth = 0;
  items = 0;

  constructor(
    reader: MessageReader,
    start: number,
    settings: Settings,
    endCodecs?: EndCodecs,
    foreign?: HandleSource,
  ) {
    this.reader = reader;
    this.settings = settings;
    this.endCodecs = endCodecs;
    this.foreign = foreign;
    this.bytes = reader.bytes;
    this.view = reader.view;
    this.restart(start);
  }

  restart(start: number): void {
    const { reader, settings } = this;
    this.offset = start;
    this.end = reader.end - start > settings.limit ? start + settings.limit : reader.end;
    this.attachedSize = 0;
    this.depth = 0;
    this.items = 0;
  }

  /** Steps over `count` bytes, and returns where they start. */
  take(count: number): number {
    const at = this.offset;
    if (count > this.end - at) this.endsBefore(count);
    this.offset = at + count;
    return at;
  }

  /** Fails for want of `count` bytes, blaming what starts at `start`. */
  endsBefore(count: number, start = this.offset): never {
    throw new Truncation(start, this.offset + count, this.end);
  }

  countItems(cost: number, start: number): void {
    if (cost > this.settings.maxItems - this.items) {
      throw tooManyItems(this.settings.maxItems, start);
    }
    this.items += cost;
  }

  descend(): void {
    if (++this.depth > this.settings.maxDepth) throw tooDeep(this.settings.maxDepth, this.offset);
  }
}
