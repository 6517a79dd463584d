import { NativeObject } from '../ends/native-object';
import { IpcError } from '../errors';
import { type Dialect, fitsOnePacket, writeHeader } from './dialect';
import type { Outgoing } from './outgoing';
import { Found, NO_BYTES, sockets } from './sockets';

function receiverGone(): IpcError {
  return new IpcError('ERR_IPC_DISCONNECTED', 'The receiver is gone.');
}

/**
 * One message on its way into a socket. A large one is a bare header with a continuation, which
 * the addon has begun to fill beforehand: nothing can fail once the reader has seen the header.
 */
export class Delivery {
  readonly message: Outgoing;
  readonly length: number;
  /** From then on it cannot be taken back. */
  hasBegun = false;
  readonly #dialect: Dialect;
  #continuation: NativeObject | undefined;
  #receipt: NativeObject | undefined;

  constructor(message: Outgoing, dialect: Dialect) {
    this.message = message;
    this.length = message.payload.length;
    this.#dialect = dialect;
  }

  /** Does what can be done without waiting. Returns whether the kernel has all of the message. */
  advance(socket: number, parkAs: number): boolean {
    try {
      if (!this.hasBegun && !this.#begin(socket, parkAs)) return false;
      if (this.#receipt === undefined) return true;
      const found = sockets.readPacket(this.#receipt.id, NO_BYTES, new Uint8Array(1), parkAs);
      if (found === Found.Nothing) return false;
      if (found !== Found.End) throw receiverGone();
      this.#releaseSockets();
      return true;
    } catch (error) {
      this.abandon();
      throw error;
    }
  }

  /** Lets go of everything. If it has not begun, its ends go back to their owners. */
  abandon(): void {
    this.#releaseSockets();
    if (!this.hasBegun) this.message.rollBack();
    this.message.payload = NO_BYTES;
  }

  #begin(socket: number, parkAs: number): boolean {
    const { message, length } = this;
    let { handles } = message;
    if (!fitsOnePacket(length)) {
      this.#continuation ??= this.#startTransfer(socket);
      handles = [...(handles ?? []), this.#continuation.id];
    }
    const header = writeHeader(this.#dialect, message.payload.length, length);
    const found = sockets.sendPacket(socket, header, message.payload, handles, parkAs);
    if (found === Found.Nothing) return false;
    if (found === Found.End) throw receiverGone();
    this.hasBegun = true;
    // While we hold the reading end, the writer cannot learn that the reader has left.
    this.#continuation?.release();
    this.#continuation = undefined;
    if (message.handles !== undefined) message.commit();
    return true;
  }

  #startTransfer(socket: number): NativeObject {
    const [reading, receipt] = sockets.startTransfer(socket, this.message.payload);
    this.message.payload = NO_BYTES;
    if (receipt !== undefined) this.#receipt = new NativeObject(receipt, 'rustSender');
    return new NativeObject(reading, 'rustSender');
  }

  #releaseSockets(): void {
    this.#continuation?.release();
    this.#receipt?.release();
    this.#continuation = this.#receipt = undefined;
  }
}
