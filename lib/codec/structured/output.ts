import { MIN_ATTACHED_BYTES, type MessageWriter } from '../message-writer';
import { Limit, Storage, Tag } from './format';
import { putNumber, putShortString } from './scalars';

const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/** A larger buffer is not kept for the next message. */
const MAX_SPARE_BYTES = 8 * 1024 * 1024;

/** The longer strings of one message. One native call per block is far quicker than one per string. */
class Text {
  /** The block being gathered. */
  block = '';
  fullBlocks: string[] | undefined = undefined;
}

/** Writes the parts of a message that hold no other values: numbers, strings and bytes. */
export class Output {
  readonly writer: MessageWriter;
  view: DataView;
  offset = 0;
  capacity = 0;
  /** The writer's own buffer, in which each message begins. */
  private readonly firstView: DataView;
  /** What an earlier message grew into. Fresh pages cost more than writing them does. */
  private spare: WeakRef<Buffer> | undefined = undefined;
  /** New for each message, because V8 is slow to store a new string in an old object. */
  private gathered: Text | undefined = undefined;

  constructor(writer: MessageWriter) {
    this.writer = writer;
    this.view = this.firstView = writer.view;
    this.capacity = writer.bytes.length;
  }

  /** Gets ready for the writer's next message. */
  reset(): void {
    this.offset = 0;
    this.gathered = undefined;
    if (this.view === this.firstView) return;
    const { bytes } = this.writer;
    if (bytes.length <= MAX_SPARE_BYTES && bytes !== this.spare?.deref()) {
      this.spare = new WeakRef(bytes);
    }
    this.view = this.firstView;
    this.capacity = this.view.byteLength;
  }

  /** Returns a function that takes back all that is written or attached from now on. */
  mark(): () => void {
    const { offset, gathered, writer } = this;
    const block = gathered?.block ?? '';
    const fullBlocks = gathered?.fullBlocks?.length ?? 0;
    const attachments = writer.attachments?.size ?? 0;
    return () => {
      this.offset = offset;
      this.gathered = gathered;
      if (gathered) gathered.block = block;
      gathered?.fullBlocks?.splice(fullBlocks);
      writer.detachFrom(attachments);
    };
  }

  /** Makes room for `count` bytes and returns where they go. It may replace `view`. */
  reserve(count: number): number {
    if (this.offset + count > this.capacity) this.grow(count);
    return this.offset;
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.view.setUint8(at, value);
    this.offset = at + 1;
  }

  uint32(value: number): void {
    const at = this.reserve(4);
    this.view.setUint32(at, value, true);
    this.offset = at + 4;
  }

  size(size: number): void {
    this.byte(Math.min(size, Limit.OneByteSize));
    if (size >= Limit.OneByteSize) this.uint32(size);
  }

  /** A tag or other byte, then a size. */
  head(tag: number, size: number): void {
    const at = this.reserve(Limit.HeadBytes);
    if (size < Limit.OneByteSize) {
      this.view.setUint16(at, tag | (size << 8), true);
      this.offset = at + 2;
    } else {
      this.view.setUint16(at, tag | (Limit.OneByteSize << 8), true);
      this.view.setUint32(at + 2, size, true);
      this.offset = at + Limit.HeadBytes;
    }
  }

  number(value: number): void {
    const at = this.reserve(Limit.ScalarBytes);
    this.offset = putNumber(this.view, at, value);
  }

  bigint(value: bigint): void {
    if (BigInt.asIntN(64, value) === value) {
      this.byte(Tag.BigInt64);
      const at = this.reserve(8);
      this.view.setBigInt64(at, value, true);
      this.offset = at + 8;
    } else {
      this.byte(Tag.BigIntHex);
      this.string(value.toString(16));
    }
  }

  string(value: string): void {
    const at = this.reserve(Limit.ScalarBytes);
    const end = putShortString(this.view, at, value);
    if (end > 0) this.offset = end;
    else this.text(value);
  }

  /** A string that `putShortString` has refused. */
  text(value: string): void {
    // Joining a block is quicker than a loop over its characters, but starting one is slower.
    if (value.length > Limit.ShortString || this.hasText) this.gather(value);
    else this.shortWideString(value);
  }

  bytes(bytes: Uint8Array): void {
    const length = bytes.length;
    if (length >= MIN_ATTACHED_BYTES) {
      return this.head(Storage.Attached, this.writer.attachBytes(bytes));
    }
    this.head(Storage.Inline, length);
    const at = this.reserve(length);
    this.writer.bytes.set(bytes, at);
    this.offset = at + length;
  }

  get hasText(): boolean {
    return this.gathered !== undefined;
  }

  textBlocks(): void {
    const text = this.gathered;
    if (text === undefined) return;
    if (text.fullBlocks) for (const block of text.fullBlocks) this.textBlock(block);
    this.textBlock(text.block);
  }

  private shortWideString(value: string): void {
    const length = value.length;
    const at = this.reserve(1 + Limit.ShortString * 2);
    const view = this.view;
    view.setUint8(at, Tag.ShortWideString + length);
    for (let i = 0; i < length; i++) view.setUint16(at + 1 + i * 2, value.charCodeAt(i), true);
    this.offset = at + 1 + length * 2;
  }

  private gather(value: string): void {
    this.head(Tag.Text, value.length);
    const text = (this.gathered ??= new Text());
    const { block } = text;
    if (block.length + value.length > Limit.TextBlock && block.length > 0) {
      (text.fullBlocks ??= []).push(block);
      text.block = value;
    } else {
      text.block = block + value;
    }
  }

  private textBlock(text: string): void {
    const wide = BEYOND_LATIN1.test(text);
    // RegExp.input keeps the last string that matched alive.
    if (wide && text.length > Limit.TextBlock) BEYOND_LATIN1.test('\u0100');
    this.head(wide ? Storage.Utf16 : Storage.Latin1, text.length);
    // Node copies UTF-16 twice unless it is aligned.
    if (wide && this.offset % 2 === 1) this.byte(0);
    const size = wide ? text.length * 2 : text.length;
    const at = this.reserve(size);
    this.offset = at + this.writer.bytes.write(text, at, size, wide ? 'utf16le' : 'latin1');
  }

  private grow(count: number): void {
    const writer = this.writer;
    writer.offset = this.offset;
    writer.reserve(count, this.spare?.deref());
    this.view = writer.view;
    this.capacity = writer.bytes.length;
  }
}
