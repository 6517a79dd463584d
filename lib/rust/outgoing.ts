// Encodes a value, and refuses whatever would make the crate panic.

import { Attachment, attachmentKind } from '../codec/attachment';
import { checkBytesMessage } from '../codec/bytes';
import {
  encodeMessage,
  type ForeignEndKind,
  type HandleSink,
  isSameType,
} from '../codec/serde/foreign';
import type { AnySchema } from '../codec/serde/schema';
import { IpcSharedMemory } from '../ends/shared-memory';
import { describeForSending, markSent } from '../ends/transferable';
import { IpcError } from '../errors';
import { fitsOnePacket } from './dialect';
import { giveBack, lend, RustEnd, type Side, sideOf } from './end';
import type { ChannelType } from './settings';

/** The crate has room for this many descriptors, and a continuation is one. */
const MAX_HANDLES = 64;

export function overSizeLimit(length: number, limit: number): IpcError {
  return new IpcError(
    'ERR_IPC_LIMIT',
    `A message of ${length} bytes is over the size limit of ${limit}. Split it, or see the limit option.`,
  );
}

function refusal(reason: string): IpcError {
  return new IpcError('ERR_IPC_ENCODE', reason);
}

/** What is wrong with an end of type `actual` where the schema has one for `message`. */
function mismatchOf(
  actual: ChannelType,
  message: AnySchema | undefined,
  { settings }: ChannelType,
): string | undefined {
  if (actual.settings.dialect !== settings.dialect) {
    return `is for version ${actual.settings.version} of the crate, not ${settings.version}`;
  }
  if (actual.schema === undefined) return message && 'is of a bytes channel';
  if (message === undefined) return 'is not of a bytes channel';
  return isSameType(actual.schema, message) ? undefined : 'has another schema';
}

/** One encoded message, and the ends and regions that it mentions, once for each mention. */
export class Outgoing implements HandleSink {
  payload: Uint8Array;
  readonly #carrier: Side;
  readonly #ends: RustEnd[] = [];
  #regions: IpcSharedMemory[] = [];
  #ownsRegions = false;
  /** The ids of the ends, then of the regions. Undefined if there are none. */
  handles: number[] | undefined;

  constructor(carrier: Side, value: unknown) {
    const { settings, schema } = carrier.type;
    this.#carrier = carrier;
    if (schema !== undefined) {
      this.payload = encodeMessage(schema, value, settings.dialect.format, this, settings.limits);
      if (this.#ends.length + this.#regions.length > 0) this.#checkHandles();
      return;
    }
    checkBytesMessage(value);
    const limit = settings.maxMessageBytes;
    if (value.length > limit) throw overSizeLimit(value.length, limit);
    this.payload = value;
  }

  addEnd(value: unknown, kind: ForeignEndKind, message: AnySchema | undefined): number {
    if (value instanceof RustEnd) Attachment.refuseProxy(value);
    const isSender = kind === 'rust.sender' || kind === 'rust.bytesSender';
    if (!(value instanceof RustEnd) || (value[attachmentKind] === 'sender') !== isSender) {
      throw refusal(`expected a ${isSender ? 'RustSender' : 'RustReceiver'}, from rust.crate()`);
    }
    // That it is closed is reported later, as a getter may yet close it.
    if (value.closed) return this.#ends.push(value) - 1;
    const side = value[sideOf]();
    const mismatch = mismatchOf(side.type, message, this.#carrier.type);
    if (mismatch) throw new IpcError('ERR_IPC_CODEC_MISMATCH', `this end ${mismatch}`);
    if (!isSender && this.#ends.includes(value)) throw refusal('a receiver can be sent only once');
    if (!isSender && side.channel === this.#carrier.channel) {
      throw refusal('a receiver cannot be sent on its own channel: nobody could ever read it');
    }
    return this.#ends.push(value) - 1;
  }

  addRegion(region: Attachment): number | undefined {
    if (!(region instanceof IpcSharedMemory)) {
      throw refusal('this region is from another copy of ipc-channel');
    }
    if (region.byteLength === 0 && !region.closed) return undefined;
    if (region.readonly) {
      throw refusal(
        'Rust maps every region for writing, and this one is read-only. ' +
          'Send a copy: IpcSharedMemory.from(region.bytes)',
      );
    }
    return this.#regions.push(region) - 1;
  }

  /** Makes the message independent of what its sender does next, or throws and changes nothing. */
  detach(): void {
    const { payload } = this;
    if (this.#carrier.type.schema === undefined) this.payload = new Uint8Array(payload);
    if (this.handles === undefined) return;
    const originals = this.#regions;
    this.#regions = [];
    this.#ownsRegions = true;
    try {
      for (const region of originals) this.#regions.push(region.clone());
    } catch (error) {
      this.#closeRegions();
      throw error;
    }
    this.handles = this.#ids();
    for (const end of this.#ends) end[lend]();
  }

  /** The kernel has the handles. */
  commit(): void {
    for (const end of this.#ends) end[markSent]();
    this.#closeRegions();
  }

  /** The message will not be sent. */
  rollBack(): void {
    for (const end of this.#ends) end[giveBack]();
    this.#closeRegions();
  }

  #checkHandles(): void {
    const ids = this.#ids();
    const most = fitsOnePacket(this.payload.length) ? MAX_HANDLES : MAX_HANDLES - 1;
    if (ids.length > most) {
      throw new IpcError(
        'ERR_IPC_LIMIT',
        `The message has ${ids.length} ends and regions, and Rust's limit for one of its size is ${most}. Split it.`,
      );
    }
    if (this.#ends.some((end) => end[sideOf]().isMidMessage)) {
      throw refusal(
        'A receiver that has read part of a large message cannot be sent. Receive that first.',
      );
    }
    this.handles = ids;
  }

  #ids(): number[] {
    return [
      ...this.#ends.map((end) => end[sideOf]().socket.id),
      ...this.#regions.map((region) => region[describeForSending]().id),
    ];
  }

  #closeRegions(): void {
    if (this.#ownsRegions) for (const region of this.#regions) region.close();
  }
}
