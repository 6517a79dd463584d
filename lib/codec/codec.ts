import type { Attachment } from './attachment';
import { sharedKey } from './copies';

export type { WireCodec } from './message-reader';

/** Turns a channel's values into bytes and back. */
export interface Codec<T> {
  /** Identifies the format. Ends whose codecs differ in name get `ERR_IPC_CODEC_MISMATCH`. */
  readonly name: string;
  encode(value: T, context: EncodeContext): Uint8Array;
  /** `bytes` come from a peer, so check them. They are yours to keep. */
  decode(bytes: Buffer, context: DecodeContext): T;
}

export interface EncodeContext {
  /** Sends an end, region or descriptor with the message. Put the returned index in the bytes. */
  attach(attachment: Attachment): number;
}

export interface DecodeContext {
  /** What the sender attached at `index`. Whatever is not taken is closed. */
  take(index: number): Attachment;
}

/** The key under which a built-in `Codec` offers its `WireCodec`. */
export const wireCodec: unique symbol = sharedKey('wireCodec') as never;
