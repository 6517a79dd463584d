import type { MessageReader } from '../message-reader';
import { malformed } from './failures';
import { Limit, Storage, Tag } from './format';
import { readShortString, readShortWideString } from './short-strings';

const HEX_INTEGER = /^-?[0-9a-f]+$/;

/** Reads the parts of a message that hold no other values, never leaving `[offset, end)`. */
export class Input {
  readonly reader: MessageReader;
  readonly view: DataView;
  offset = 0;
  end = 0;
  /** Where the text blocks are read from, if the message has an appendix. */
  appendix: Input | undefined = undefined;
  private text = '';
  private textOffset = 0;

  constructor(reader: MessageReader) {
    this.reader = reader;
    this.view = reader.view;
  }

  fail(problem: string): never {
    throw malformed(problem, this.offset - this.reader.start);
  }

  /** Moves past `count` bytes and returns where they start. */
  take(count: number): number {
    const at = this.offset;
    if (count > this.end - at) this.fail('it ends too soon');
    this.offset = at + count;
    return at;
  }

  /** For a caller that has read up to `offset` without looking at `end`. */
  moveTo(offset: number): void {
    if (offset > this.end) this.fail('it ends too soon');
    this.offset = offset;
  }

  byte(): number {
    return this.view.getUint8(this.take(1));
  }

  uint32(): number {
    return this.view.getUint32(this.take(4), true);
  }

  size(): number {
    const size = this.byte();
    return size < Limit.OneByteSize ? size : this.uint32();
  }

  int32(): number {
    return this.view.getInt32(this.take(4), true);
  }

  float64(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  /** A number, tag included. */
  number(): number {
    const tag = this.byte();
    if (tag <= Tag.MaxSmallInt) return tag;
    if (tag === Tag.Int32) return this.int32();
    return tag === Tag.Float64 ? this.float64() : this.fail('a number was expected');
  }

  bigInt64(): bigint {
    return this.view.getBigInt64(this.take(8), true);
  }

  bigIntHex(): bigint {
    const hex = this.string();
    if (!HEX_INTEGER.test(hex)) this.fail('a BigInt is not hexadecimal');
    return hex[0] === '-' ? -BigInt(`0x${hex.slice(1)}`) : BigInt(`0x${hex}`);
  }

  /** A string, tag included. */
  string(): string {
    const tag = this.byte();
    return tag === Tag.Text ? this.gatheredString() : this.shortString(tag);
  }

  shortString(tag: number): string {
    const length = tag - Tag.ShortString;
    if (length >>> 0 > Limit.ShortString) return this.shortWideString(tag - Tag.ShortWideString);
    return readShortString(this.view, this.take(length), length);
  }

  gatheredString(): string {
    const length = this.size();
    if (this.textOffset === this.text.length) {
      this.text = this.appendix?.textBlock() ?? this.fail('it has no text');
      this.textOffset = 0;
    }
    const start = this.textOffset;
    if (length > this.text.length - start) this.fail('a string overruns its text block');
    if (this.text.length > Limit.TextBlock && length !== this.text.length) {
      this.fail('strings share an oversized text block');
    }
    this.textOffset = start + length;
    return this.text.substring(start, start + length);
  }

  /** A Buffer that spans an ArrayBuffer of its own. */
  bytes(): Buffer {
    const storage = this.byte();
    const size = this.size();
    if (storage === Storage.Attached) return this.reader.attachments.takeBytes(size);
    if (storage !== Storage.Inline) this.fail('bytes were expected');
    const at = this.take(size);
    const bytes = Buffer.allocUnsafeSlow(size);
    this.reader.bytes.copy(bytes, 0, at, at + size);
    return bytes;
  }

  expectEnd(): void {
    if (this.offset !== this.end) this.fail('bytes are left over');
    if (this.textOffset !== this.text.length) this.fail('text is left over');
  }

  closeAppendix(): void {
    this.appendix?.expectEnd();
    this.appendix = undefined;
    this.text = '';
    this.textOffset = 0;
  }

  private shortWideString(length: number): string {
    if (length >>> 0 > Limit.ShortString) this.fail('a string was expected');
    return readShortWideString(this.view, this.take(length * 2), length);
  }

  private textBlock(): string {
    const storage = this.byte();
    const length = this.size();
    if (storage === Storage.Latin1) {
      return this.reader.bytes.toString('latin1', this.take(length), this.offset);
    }
    if (storage !== Storage.Utf16) this.fail('a text block was expected');
    this.take(this.offset % 2);
    return this.reader.bytes.toString('utf16le', this.take(length * 2), this.offset);
  }
}
