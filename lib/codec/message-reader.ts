import { IpcError } from '../errors';
import type { Attachment, AttachmentKind } from './attachment';
import { type MessageWriter, viewOf } from './message-writer';

/** What a channel runs: a codec that works in the channel's own buffers, saving a copy. */
export interface WireCodec<T> {
  readonly name: string;
  /** Appends `value`. It may be entered again, with another writer, from a getter. */
  write(value: T, writer: MessageWriter): void;
  /** Reads the whole message. The result must not refer to `reader.bytes`, which is reused. */
  read(reader: MessageReader): T;
}

/** What arrived beside a message. Each method throws `ERR_IPC_DECODE` if the peer's index lies. */
export interface ReceivedAttachments {
  /**
   * With `kind`, the attachment must be of that kind. With `codec`, an end is typed by it, and
   * must have been using it. Taking an index again gives the same object.
   */
  take(index: number, kind?: AttachmentKind, codec?: WireCodec<unknown>): Attachment;
  /** A Buffer that spans an ArrayBuffer of its own. Each index can be taken once. */
  takeBytes(index: number): Buffer;
}

export function missingAttachment(index: number): never {
  throw new IpcError(
    'ERR_IPC_DECODE',
    `The message refers to attachment ${index}, which it lacks.`,
  );
}

export const noAttachments: ReceivedAttachments = {
  take: missingAttachment,
  takeBytes: missingAttachment,
};

/** One message being decoded: `bytes[start, end)`, a private copy that the peer cannot change. */
export class MessageReader {
  /** The bytes around the message are those of others, and must never reach a value. */
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Whether further messages will come in the same reader. */
  readonly isReused: boolean;
  /** A multiple of 16. */
  start = 0;
  end = 0;
  attachments: ReceivedAttachments = noAttachments;

  constructor(bytes: Buffer, isReused = false) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.isReused = isReused;
    this.end = bytes.length;
  }

  /** The whole message, in a Buffer that nothing will overwrite. */
  keepBytes(): Buffer {
    return this.bytes;
  }
}
