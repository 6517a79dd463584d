import { IpcError } from '../errors';
import { Attachment, describeForeign, ONE_COPY_ADVICE } from './attachment';

/** Matches kMaxMessageBytes in native/core/message_limits.h. */
export const MAX_MESSAGE_BYTES = 2047 * 1024 * 1024;

/** From this size on, `attachBytes` is quicker than copying into the message. */
export const MIN_ATTACHED_BYTES = 16 * 1024;

/** Up to this size, a copy is quicker than handing the addon another buffer. */
const MAX_COPIED_BYTES = 1024;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function messageTooLarge(): IpcError {
  return new IpcError(
    'ERR_IPC_LIMIT',
    'The message is over the size limit of 2047 MiB. Split it, or send an IpcSharedMemory.',
  );
}

/** One message being encoded: a growing buffer, and what travels beside it. */
export class MessageWriter {
  /** Replaced, along with `view`, by `reserve`. Bytes past `offset` hold leftovers. */
  bytes: Buffer;
  view: DataView;
  offset = 0;
  /** Each attachment and its index, in index order. Undefined while there is none. */
  attachments: Map<Attachment | Uint8Array, number> | undefined = undefined;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Makes room for `count` bytes at `offset`, by moving to `spare` if need be and that will do. */
  reserve(count: number, spare?: Buffer): void {
    if (this.offset + count > this.bytes.length) this.grow(this.offset + count, spare);
  }

  /** Makes `bytes` the whole message, which is then sent without another copy. */
  replace(bytes: Uint8Array): void {
    if (bytes.length > MAX_MESSAGE_BYTES) throw messageTooLarge();
    if (bytes.length <= Math.min(this.bytes.length, MAX_COPIED_BYTES)) this.bytes.set(bytes);
    else this.bytes = bytes as Buffer;
    this.offset = bytes.length;
  }

  /**
   * Returns the index for `ReceivedAttachments.take`. The same object always gets the same index.
   * Throws `ERR_IPC_ENCODE` if it belongs to another copy of the package than this writer does.
   */
  attach(attachment: Attachment): number {
    if (attachment instanceof Attachment) return this.indexOf(attachment);
    throw new IpcError(
      'ERR_IPC_ENCODE',
      `Cannot send ${describeForeign(attachment)}. ${ONE_COPY_ADVICE}`,
    );
  }

  /** Has `bytes` copied straight to the receiver. Returns the index for `takeBytes`. */
  attachBytes(bytes: Uint8Array): number {
    // A view of its own, because every index is taken once and gives separate memory.
    return this.indexOf(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  }

  /** Takes back the attachments from index `first` on. */
  detachFrom(first: number): void {
    const { attachments } = this;
    if (first === 0) this.attachments = undefined;
    else if (attachments!.size > first)
      this.attachments = new Map([...attachments!].slice(0, first));
  }

  private indexOf(item: Attachment | Uint8Array): number {
    const attachments = (this.attachments ??= new Map());
    if (!attachments.has(item)) attachments.set(item, attachments.size);
    return attachments.get(item);
  }

  private grow(needed: number, spare: Buffer | undefined): void {
    if (needed > MAX_MESSAGE_BYTES) throw messageTooLarge();
    const size = Math.min(Math.max(needed + 1024, this.bytes.length * 2), MAX_MESSAGE_BYTES);
    const bytes = spare && spare.length >= needed ? spare : Buffer.allocUnsafeSlow(size);
    this.bytes.copy(bytes, 0, 0, this.offset);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}
