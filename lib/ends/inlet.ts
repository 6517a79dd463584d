import { addon, mailbox, mailboxCodec, Manner, Outcome, receive, Slot, turnIsOver } from '../addon';
import type { WireCodec } from '../codec/codec';
import { BYTES, codecMismatch, type EndCodec, opaqueEnd, STRUCTURED } from '../codec/identity';
import { MessageReader } from '../codec/message-reader';
import { IpcError } from '../errors';
import { type Attempted, EMPTY, ENDED, LATER } from '../waiting/attempt';
import { type Adopt, Arrivals, isHandle } from './arrivals';
import { inboxReader } from './inbox';
import type { NativeObject } from './native-object';
import { SPARE_BYTES, spareBuffer } from './spare-buffer';

/** The bytes of all large messages that this thread has read. */
export const largeMessages = { bytes: 0 };
/** About what the objects around one handle take. */
const HANDLE_BYTES = 512;

/** The reading of one channel, for whichever receiver, set or route owns it. */
export class Inlet<T> {
  readonly native: NativeObject;
  readonly codec: EndCodec<T>;
  /** The codec that the channel had before any `to()`. */
  readonly declaredCodecId: number;
  readonly #adopt: Adopt;

  constructor(native: NativeObject, codec: EndCodec<T>, declaredCodecId: number, adopt: Adopt) {
    this.native = native;
    this.codec = codec;
    this.declaredCodecId = declaredCodecId;
    this.#adopt = adopt;
  }

  retype<U>(codec: EndCodec<U>, declaredCodecId: number): Inlet<U> {
    addon.endPreview();
    return new Inlet(this.native, codec, declaredCodecId, this.#adopt);
  }

  read(manner: Manner): Attempted<T> | typeof ENDED {
    const { wire } = this.codec;
    if (wire === undefined) throw opaqueEnd();
    if (inboxReader.hasPreviewOf(this.native.id)) {
      // The last message may have taken any time to handle.
      if (manner & Manner.Yield && turnIsOver()) return LATER;
      inboxReader.advance();
    } else {
      const length = this.#receive(manner);
      if (length < 0) return this.#readOutsideInbox(length, wire);
      inboxReader.restart(length);
    }
    return wire.read(inboxReader);
  }

  /** Like `read`, but gives true for a message and leaves it there. */
  look(manner: Manner): Attempted<true> | typeof ENDED {
    const outcome = this.#receive(manner | Manner.Leave);
    return outcome === Outcome.Take || outcome === Outcome.OtherCodec || withoutMessage(outcome);
  }

  /** Like `read` on a bytes channel, but fills `target` and gives the length. */
  readInto(target: Uint8Array, manner: Manner): Attempted<number> | typeof ENDED {
    if (this.codec.id !== BYTES.id) throw codecMismatch('This receiver', this.codec.id, BYTES);
    const outcome = this.#receive(manner | Manner.Leave);
    if (outcome === Outcome.OtherCodec) this.#refuseCodec(mailboxCodec[0]);
    if (outcome !== Outcome.Take) return withoutMessage(outcome);
    const length = addon.takeInto(this.native.id, target);
    if (length >= 0) return length;
    throw new IpcError(
      'ERR_IPC_LIMIT',
      `The next message has ${-length} bytes, and the target has room for ${target.length}. It stays in the channel.`,
      { byteLength: -length },
    );
  }

  #receive(manner: Manner): number {
    mailbox[Slot.Id] = this.native.id;
    mailbox[Slot.Manner] = manner;
    mailboxCodec[0] = this.codec.id;
    receive();
    return mailbox[Slot.Length];
  }

  #readOutsideInbox(outcome: Outcome, wire: WireCodec<T>): Attempted<T> | typeof ENDED {
    if (outcome === Outcome.Take) return this.#take(wire);
    if (outcome === Outcome.OtherCodec) this.#refuseCodec(mailboxCodec[0]);
    return withoutMessage(outcome);
  }

  #take(wire: WireCodec<T>): T {
    const plainLength = mailbox[Slot.PlainLength];
    // The default codec keeps none of the bytes, and runs none of the user's code.
    if (this.codec.id === STRUCTURED.id && plainLength > 0 && plainLength <= SPARE_BYTES) {
      const reader = new MessageReader(spareBuffer(plainLength));
      largeMessages.bytes += reader.end = addon.takeInto(this.native.id, reader.bytes);
      return wire.read(reader);
    }

    const message = addon.take(this.native.id);
    if (!Array.isArray(message)) {
      largeMessages.bytes += message.length;
      return wire.read(new MessageReader(message));
    }

    for (const part of message) largeMessages.bytes += isHandle(part) ? HANDLE_BYTES : part.length;
    const reader = new MessageReader(message.shift() as Buffer);
    const arrivals = new Arrivals(message, this.#adopt);
    reader.attachments = arrivals;
    let succeeded = false;
    try {
      const value = wire.read(reader);
      succeeded = true;
      return value;
    } finally {
      arrivals.finish(succeeded);
    }
  }

  #refuseCodec(foundId: number): never {
    // After a wrong to(), the message stays for the right one. A sender's mistake must not block
    // the channel, so that message goes.
    if (foundId !== this.declaredCodecId) addon.discard(this.native.id);
    throw codecMismatch('The message', foundId, this.codec);
  }
}

/** For callers to whom the end of a channel is an error. */
export function unlessEnded<T>(value: T | typeof ENDED): T {
  if (value !== ENDED) return value;
  throw new IpcError('ERR_IPC_DISCONNECTED', 'Every sender is gone, and nothing is left to read.');
}

function withoutMessage(outcome: Outcome): typeof EMPTY | typeof LATER | typeof ENDED {
  return outcome === Outcome.Empty ? EMPTY : outcome === Outcome.Later ? LATER : ENDED;
}
