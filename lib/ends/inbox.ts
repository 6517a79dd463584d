import { inbox, mailbox, Slot } from '../addon';
import { MessageReader } from '../codec/message-reader';

/** Messages under this size are copied several at a time. */
const SMALL = 1000;

const { allocUnsafe } = Buffer;
// Node's own class for views, which spares the checks of Buffer.from: they cost as much as the view.
const Species = Reflect.get(Buffer, Symbol.species);
const bufferOver: (memory: ArrayBufferLike, offset: number, length: number) => Buffer =
  Species?.prototype === Buffer.prototype && Species !== Buffer
    ? (memory, offset, length) => new Species(memory, offset, length)
    : Buffer.from;

/**
 * Reads the message that `receive` left in the inbox, and then those of its preview. A codec that runs
 * the user's code takes a copy first, so nothing overwrites a message that is being read.
 */
class InboxReader extends MessageReader {
  /** The inbox up to `#keptEnd` has a copy in `#kept`, `#keptShift` bytes further on. */
  #kept: ArrayBufferLike = inbox.buffer;
  #keptEnd = -1;
  #keptShift = 0;
  /** Views of the first bytes, by length. Making one costs more than copying a small message. */
  readonly #prefixes = new Array<Uint8Array | undefined>(SMALL);

  /** Goes to the message that has just been received. */
  restart(length: number): void {
    this.start = 0;
    this.end = length;
    this.#keptEnd = -1;
  }

  hasPreviewOf(receiver: number): boolean {
    return (
      mailbox[Slot.PreviewTaken] !== mailbox[Slot.PreviewCount] &&
      receiver === mailbox[Slot.PreviewId]
    );
  }

  /** Goes to the next message of the preview. */
  advance(): void {
    const taken = mailbox[Slot.PreviewTaken];
    mailbox[Slot.PreviewTaken] = taken + 1;
    this.start = mailbox[Slot.Previewed + 2 * taken];
    this.end = mailbox[Slot.Previewed + 2 * taken + 1];
  }

  override keepBytes(): Buffer {
    const { start, end } = this;
    if (end > this.#keptEnd) {
      if (mailbox[Slot.PreviewCount] === 0 || end - start >= SMALL) return this.#copy(start, end);
      this.#keepSeveral();
    }
    return bufferOver(this.#kept, start + this.#keptShift, end - start);
  }

  /** They come from Node's pool, as each would by itself. Nobody can transfer that away. */
  #keepSeveral(): void {
    const { start } = this;
    const previewEnd = mailbox[Slot.Previewed + 2 * mailbox[Slot.PreviewCount] - 1];
    this.#keptEnd = Math.max(Math.min(previewEnd, start + (Buffer.poolSize >>> 1) - 1), this.end);
    const copy = this.#copy(start, this.#keptEnd);
    this.#kept = copy.buffer;
    this.#keptShift = copy.byteOffset - start;
  }

  #copy(start: number, end: number): Buffer {
    const copy = allocUnsafe(end - start);
    if (start > 0 || end >= SMALL) inbox.copy(copy, 0, start, end);
    else copy.set((this.#prefixes[end] ??= inbox.subarray(0, end)));
    return copy;
  }
}

export const inboxReader = new InboxReader(inbox, true);
