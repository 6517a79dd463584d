import { IpcError } from '../errors';
import { hasKeyOfAnyVersion, sharedKey } from './copies';

export { PACKAGE_VERSION, sharedKey } from './copies';

export type AttachmentKind = 'sender' | 'receiver' | 'sharedMemory' | 'descriptor';

export const attachmentKind: unique symbol = sharedKey('attachmentKind') as never;
export const attachmentCodec: unique symbol = sharedKey('attachmentCodec') as never;

/**
 * Something that the kernel carries beside a message's bytes. Codecs recognise channel ends,
 * regions and descriptors by this base class, and so need not load the addon.
 */
export abstract class Attachment {
  // Keeps other objects from passing as one, in TypeScript too.
  readonly #brand = true;

  /** @internal A Proxy passes for its target in every way but this: it has no private fields. */
  static refuseProxy(value: object): void {
    if (#brand in value || !(value instanceof Attachment)) return;
    const message = `Cannot send a Proxy of this ${value.constructor.name}. Send the object itself.`;
    throw new IpcError('ERR_IPC_ENCODE', message);
  }

  /** @internal */
  abstract get [attachmentKind](): AttachmentKind;

  /** @internal The codec of a channel end; undefined for an opaque end and for other kinds. */
  get [attachmentCodec](): { readonly name: string } | undefined {
    return undefined;
  }
}

/**
 * Whether `value` is an end, region or descriptor of any copy of this version. Only the copy that
 * made one can send it, which `MessageWriter.attach` checks.
 */
export function isAttachment(value: unknown): value is Attachment {
  return typeof value === 'object' && value !== null && attachmentCodec in value;
}

/** Whether `value` is an end, region or descriptor of another copy, whatever its version. */
export function isForeignAttachment(value: unknown): value is object {
  if (typeof value !== 'object' || value instanceof Attachment) return false;
  for (let link = value; link !== null; link = Object.getPrototypeOf(link)) {
    if (hasKeyOfAnyVersion(link, 'attachmentCodec')) {
      return true;
    }
  }
  return false;
}

/** Completes "Cannot send ...". */
export function describeForeign(attachment: object): string {
  return `an ${attachment.constructor.name} from another copy of ipc-channel`;
}

export const ONE_COPY_ADVICE = 'Make it with the copy that made the channel, or load only one.';
