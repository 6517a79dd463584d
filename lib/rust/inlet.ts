import { addon } from '../addon';
import { NativeObject } from '../ends/native-object';
import { IpcError } from '../errors';
import { type Attempted, EMPTY, ENDED, isLimit, LATER } from '../waiting/attempt';
import { WaitQueue } from '../waiting/wait-queue';
import { packetStart, protocolError, readHeader, startsLargeMessage } from './dialect';
import type { Side } from './end';
import { type Adopt, closeHandles, decode, type Handles, openHandles } from './incoming';
import { overSizeLimit } from './outgoing';
import type { ChannelType } from './settings';
import { Found, NO_BYTES, type PacketWithHandles, sockets } from './sockets';

/** A message whose rest is coming on a socket of its own. */
interface Unfinished {
  readonly payload: Buffer;
  filled: number;
  readonly handles: Handles;
  readonly continuation: NativeObject;
}

/** How many packets of one message are read before the event loop or a timeout gets its chance. */
const PACKETS_IN_A_ROW = 32;

const unreachable = new FinalizationRegistry<Handles>(closeHandles);

function allocate(length: number, isKept: boolean): Buffer {
  try {
    return isKept ? Buffer.allocUnsafeSlow(length) : Buffer.allocUnsafe(length);
  } catch (cause) {
    const message = `The next message has ${length} bytes, which is over this process's memory limit.`;
    throw new IpcError('ERR_IPC_LIMIT', message, { cause });
  }
}

/** The receiving side of a channel: joins packets into messages. Nothing in them is trusted. */
export class Inlet implements Side {
  readonly waits = new WaitQueue(() => this.socket.id);
  readonly #adopt: Adopt;
  #unfinished: Unfinished | undefined;

  constructor(
    readonly socket: NativeObject,
    readonly type: ChannelType,
    adopt: Adopt,
    readonly channel: object = {},
  ) {
    this.#adopt = adopt;
  }

  get isMidMessage(): boolean {
    return this.#unfinished !== undefined;
  }

  /** The next value. With `park`, news wakes whoever sleeps on the socket. */
  read(park: boolean): Attempted<unknown> {
    const parkAs = park ? this.socket.id : 0;
    if (this.#unfinished !== undefined) return this.#readRest(this.#unfinished, parkAs);
    const packet = sockets.peekPacket(this.socket.id, packetStart, parkAs);
    if (packet === Found.Nothing) return EMPTY;
    if (packet === Found.End) return ENDED;
    const hasHandles = typeof packet !== 'number';
    const size = hasHandles ? packet.size : packet;
    const { settings, schema } = this.type;
    const total = this.#lengthOf(packet, size);

    // Until the packet is taken, a shortage leaves the message in the channel.
    const handles = hasHandles
      ? openHandles(packet, schema ? settings.maxRegionBytes : 0)
      : undefined;
    const { header } = settings.dialect;
    let payload;
    try {
      payload = allocate(total, schema === undefined);
      if (sockets.readPacket(this.socket.id, header, payload, 0) !== size) {
        throw protocolError('another holder of this receiver is reading from it');
      }
    } catch (error) {
      closeHandles(handles);
      throw error;
    }
    const filled = size - header.length;
    if (filled === total) return decode(payload, handles, this.type, this.#adopt);
    const continuation = new NativeObject(handles!.sockets.pop()!, 'rustReceiver');
    this.#unfinished = { payload, filled, handles: handles!, continuation };
    unreachable.register(this, handles!, this);
    return this.#readRest(this.#unfinished, parkAs);
  }

  /** Fails every send that has begun. The crate would wait for ever to finish it. */
  shutDown(): void {
    this.#dropUnfinished();
    const { id } = this.socket;
    try {
      sockets.shutDownSocket(id);
      for (let packet; (packet = sockets.peekPacket(id, packetStart, 0)) !== Found.End;) {
        if (packet === Found.Nothing || packet === 0) break;
        this.#discard(packet);
      }
    } catch {
      // There is no room for the handles of what is left. Closing drops it all the same.
    }
  }

  /** The length of the packet's message. If that is unacceptable, drops the message and throws. */
  #lengthOf(packet: number | PacketWithHandles, size: number): number {
    const { dialect, maxMessageBytes } = this.type.settings;
    const hasSockets = typeof packet !== 'number' && packet.sockets.length > 0;
    try {
      const total = readHeader(dialect, size, hasSockets);
      if (total > maxMessageBytes) throw overSizeLimit(total, maxMessageBytes);
      return total;
    } catch (error) {
      this.#discard(packet);
      throw error;
    }
  }

  /** Drops the packet that was just seen, and fails the send of which it is the start. */
  #discard(packet: number | PacketWithHandles): void {
    const size = typeof packet === 'number' ? packet : packet.size;
    if (typeof packet !== 'number') {
      const last = packet.sockets.at(-1);
      if (last !== undefined && startsLargeMessage(size)) sockets.shutDownSocket(last);
      for (const id of [...packet.sockets, ...packet.files]) addon.close(id);
    }
    if (size > 0) sockets.readPacket(this.socket.id, packetStart, NO_BYTES, 0);
  }

  #readRest(unfinished: Unfinished, parkAs: number): Attempted<unknown> {
    const { payload, handles, continuation } = unfinished;
    let sendersAreGone = false;
    for (let count = 0; unfinished.filled < payload.length; count++) {
      if (count === PACKETS_IN_A_ROW) return LATER;
      const room = payload.subarray(unfinished.filled);
      let size;
      try {
        size = sockets.readPacket(continuation.id, NO_BYTES, room, parkAs);
        if (size > room.length) throw protocolError('a message is longer than its header says');
      } catch (error) {
        if (!isLimit(error)) this.#dropUnfinished();
        throw error;
      }
      if (size > 0) {
        unfinished.filled += size;
      } else if (size === Found.End || sendersAreGone) {
        // Its sender ended before the send had finished, so this message was never sent.
        this.#dropUnfinished();
        return LATER;
      } else {
        // A writer holds its sender to the end, but a continuation can be kept open without it.
        sendersAreGone = sockets.hasHungUp(this.socket.id, parkAs);
        if (!sendersAreGone) return EMPTY;
      }
    }
    this.#forget(unfinished);
    return decode(payload, handles, this.type, this.#adopt);
  }

  #dropUnfinished(): void {
    if (this.#unfinished === undefined) return;
    sockets.shutDownSocket(this.#unfinished.continuation.id);
    closeHandles(this.#unfinished.handles);
    this.#forget(this.#unfinished);
  }

  #forget({ continuation }: Unfinished): void {
    this.#unfinished = undefined;
    unreachable.unregister(this);
    continuation.release();
  }
}
