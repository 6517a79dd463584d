// What differs between versions of the crate: the codec, and the header of a message's first packet.

import { wrongType } from '../arguments';
import { BINCODE, type Format, POSTCARD } from '../codec/serde/format';
import { IpcError } from '../errors';
import { sockets } from './sockets';

export interface Dialect {
  /** The versions that speak it, for messages. */
  readonly versions: string;
  readonly format: Format;
  /**
   * The header being written or read, in 64-bit words: the length of the whole payload, and from
   * 0.22 on, before that, the length of this packet.
   */
  readonly header: Uint8Array;
}

const SHORT_HEADER = 8;
const LONG_HEADER = 16;

/** The first bytes of a packet: enough to tell either header. */
export const packetStart = new Uint8Array(LONG_HEADER);
const words = new DataView(packetStart.buffer);
const shortHeader = packetStart.subarray(0, SHORT_HEADER);

const UP_TO_20: Dialect = { versions: '0.18 to 0.20', format: BINCODE, header: shortHeader };
const ONLY_21: Dialect = { versions: '0.21', format: POSTCARD, header: shortHeader };
const FROM_22: Dialect = { versions: '0.22 or 0.23', format: POSTCARD, header: packetStart };

export function dialectOf(version: string): Dialect {
  if (typeof version !== 'string') throw wrongType('version', "a string such as '0.23'", version);
  const minor = Number(/^0\.(\d+)(\.\d+)?$/.exec(version)?.[1]);
  if (minor >= 18 && minor <= 23) return minor <= 20 ? UP_TO_20 : minor === 21 ? ONLY_21 : FROM_22;
  throw new RangeError(`version must be from '0.18' to '0.23', not ${JSON.stringify(version)}.`);
}

/** The dialect that only its codec tells from `dialect`. */
export function lookalikeOf(dialect: Dialect): Dialect | undefined {
  if (dialect === FROM_22) return undefined;
  return dialect === UP_TO_20 ? ONLY_21 : UP_TO_20;
}

export function versionHint(versions: string, { versions: ours }: Dialect): string {
  return `The peer seems to use ipc-channel ${versions}, not ${ours}: check the version given to rust.crate().`;
}

/** How much of its buffer the crate fills with a first packet. A longer one is cut short. */
function fullPacketBytes(headerBytes: number): number {
  const reserved = headerBytes === SHORT_HEADER ? 32 : 528;
  return (sockets.socketBufferBytes() - reserved) & ~7;
}

/** The kernel needs contiguous memory for most of a larger packet, and may not find it. */
const MAX_PACKET_PAYLOAD = 128 * 1024;
let packetPayload: number | undefined;

/** Whether we send a payload in one packet. The rest go on a continuation. */
export function fitsOnePacket(length: number): boolean {
  packetPayload ??= Math.min(MAX_PACKET_PAYLOAD, fullPacketBytes(LONG_HEADER) - LONG_HEADER);
  return length <= packetPayload;
}

function getWord(index: number): number {
  return words.getUint32(8 * index, true) + words.getUint32(8 * index + 4, true) * 2 ** 32;
}

function setWord(index: number, value: number): void {
  words.setUint32(8 * index, value, true);
  words.setUint32(8 * index + 4, 0, true);
}

/** The header for a packet with `inPacket` bytes of a payload of `total`. It is soon overwritten. */
export function writeHeader({ header }: Dialect, inPacket: number, total: number): Uint8Array {
  if (header.length === LONG_HEADER) setWord(0, LONG_HEADER + inPacket);
  setWord(header.length / 8 - 1, total);
  return header;
}

export function protocolError(reason: string, hint?: string): IpcError {
  const message = `A peer broke the crate's protocol: ${reason}.`;
  return new IpcError('ERR_IPC_PROTOCOL', hint ? `${message} ${hint}` : message);
}

/** Whether the packet, read as one with a short header, is really one with a long header. */
function hidesLongHeader(size: number, hasSockets: boolean): boolean {
  if (size < LONG_HEADER || getWord(0) !== size) return false;
  // To the short header these bytes mean that just 8 more follow on a continuation.
  if (!hasSockets) return true;
  if (size === fullPacketBytes(SHORT_HEADER)) return false;
  const inPacket = size - LONG_HEADER;
  const isStart = inPacket === 0 || size === fullPacketBytes(LONG_HEADER);
  return isStart ? getWord(1) >= inPacket : getWord(1) === inPacket;
}

/** Whether the packet whose start is in `packetStart` has a continuation, in whichever dialect. */
export function startsLargeMessage(size: number): boolean {
  if (size < SHORT_HEADER) return false;
  return hidesLongHeader(size, true)
    ? getWord(1) > size - LONG_HEADER
    : getWord(0) > size - SHORT_HEADER;
}

/** The length of the whole payload, for a packet of `size` bytes whose start is in `packetStart`. */
export function readHeader(dialect: Dialect, size: number, hasSockets: boolean): number {
  const headerBytes = dialect.header.length;
  if (headerBytes === SHORT_HEADER) {
    if (hidesLongHeader(size, hasSockets)) {
      throw protocolError('its header is too long', versionHint(FROM_22.versions, dialect));
    }
  } else if (size >= SHORT_HEADER && (size < LONG_HEADER || getWord(0) !== size)) {
    const missing = getWord(0) - (size - SHORT_HEADER);
    const isShort = missing === 0 || (missing > 0 && hasSockets);
    const hint = isShort ? versionHint('0.21 or older', dialect) : undefined;
    throw protocolError("a header does not give its packet's length", hint);
  }
  if (size < headerBytes) throw protocolError(`a packet of ${size} bytes has no whole header`);
  const total = getWord(headerBytes / 8 - 1);
  const inPacket = size - headerBytes;
  if (total < inPacket) throw protocolError('a packet is longer than its message');
  if (total > inPacket && !hasSockets) throw protocolError('the rest of a message is missing');
  return total;
}
