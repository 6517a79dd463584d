import { addon, type IncomingHandle } from '../addon';
import type { AttachmentKind } from '../codec/attachment';
import type { WireCodec } from '../codec/codec';
import { codecMismatch, codecWithId, type EndCodec, identify } from '../codec/identity';
import { missingAttachment, type ReceivedAttachments } from '../codec/message-reader';
import { IpcError } from '../errors';
import type { Transferable } from './transferable';

/** Wraps a native object that has arrived. `codec` matters only to an end. */
export type Adopt = (handle: IncomingHandle, codec: EndCodec) => Transferable;

export function isHandle(part: Buffer | IncomingHandle): part is IncomingHandle {
  return !ArrayBuffer.isView(part);
}

/** The attachments of the message being decoded. */
export class Arrivals implements ReceivedAttachments {
  readonly #parts: (Buffer | IncomingHandle | undefined)[];
  readonly #adopt: Adopt;
  readonly #taken: (Transferable | undefined)[];

  constructor(parts: (Buffer | IncomingHandle)[], adopt: Adopt) {
    this.#parts = parts;
    this.#adopt = adopt;
    this.#taken = parts.map(() => undefined);
  }

  take(index: number, kind?: AttachmentKind, wire?: WireCodec<unknown>): Transferable {
    const handle = this.#at(index);
    if (!isHandle(handle)) missingAttachment(index);
    if (kind !== undefined && handle.kind !== kind) {
      throw new IpcError(
        'ERR_IPC_DECODE',
        `The message has a ${handle.kind} in place of a ${kind}.`,
      );
    }
    const codecId = handle.kind === 'sender' || handle.kind === 'receiver' ? handle.codec : 0;
    const codec = wire ? identify(wire) : codecWithId(codecId);
    if (codec.id !== codecId)
      throw codecMismatch(`A ${handle.kind} in the message`, codecId, codec);
    return (this.#taken[index] ??= this.#adopt(handle, codec));
  }

  takeBytes(index: number): Buffer {
    const bytes = this.#at(index);
    if (isHandle(bytes)) missingAttachment(index);
    this.#parts[index] = undefined;
    return bytes;
  }

  /** Closes what the codec left, and if it failed, what it took as well. */
  finish(succeeded: boolean): void {
    this.#parts.splice(0).forEach((part, index) => {
      const taken = this.#taken[index];
      if (taken) {
        if (!succeeded) taken.close();
      } else if (part && isHandle(part)) {
        addon.close(part.id);
      }
    });
  }

  #at(index: number): Buffer | IncomingHandle {
    return (
      (Number.isInteger(index) && Object.hasOwn(this.#parts, index) && this.#parts[index]) ||
      missingAttachment(index)
    );
  }
}
