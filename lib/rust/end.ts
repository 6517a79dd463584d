import type { Origin } from '../debug/open';
import type { NativeObject } from '../ends/native-object';
import {
  closedError,
  describeForSending,
  Fate,
  markSent,
  Transferable,
} from '../ends/transferable';
import { IpcError } from '../errors';
import type { WaitQueue } from '../waiting/wait-queue';
import type { ChannelType } from './settings';

/** One side of a channel in this thread. */
export interface Side {
  readonly socket: NativeObject;
  readonly type: ChannelType;
  /** The same for the two sides of a channel that was made here. */
  readonly channel: object;
  /** Whether part of a message has been read that the socket no longer holds. */
  readonly isMidMessage?: boolean;
  /** Those that must see when their end is gone. */
  readonly waits?: WaitQueue;
  /** Comes before the socket is closed for good, and not when it lives on elsewhere. */
  shutDown?(): void;
}

export const sideOf = Symbol('sideOf');
export const lend = Symbol('lend');
export const giveBack = Symbol('giveBack');

/**
 * What senders and receivers have in common: ownership. An end in a message that waits for room
 * is lent to it. It counts as moved, but comes back if that send fails.
 */
export abstract class RustEnd extends Transferable {
  readonly #name: string;
  readonly #origin: Origin;
  #side: Side | undefined;
  #lent: Side | undefined;
  #fate = Fate.Closed;

  /** @internal */
  protected constructor(name: string, side: Side) {
    super();
    this.#name = name;
    this.#origin = side.socket.newestOrigin;
    this.#side = side;
  }

  /** Whether this end has been closed, or moved into a message. */
  get closed(): boolean {
    return this.#side === undefined;
  }

  /**
   * Closes this end, and never throws. A sender's pending sends still go. A receiver's unread
   * messages are dropped, and its senders disconnected.
   */
  close(): void {
    const side = this.#side;
    if (side === undefined) {
      if (this.#lent) this.#fate = Fate.Closed;
      return;
    }
    this.#side = undefined;
    this.#closeSide(side);
    side.waits?.run();
  }

  /** @internal */
  protected get wasMoved(): boolean {
    return this.#fate !== Fate.Closed;
  }

  /** @internal Throws if it is closed. */
  [sideOf](): Side {
    if (this.#side === undefined) throw closedError(this.#name, this.#fate);
    return this.#side;
  }

  /** @internal */
  [lend](): void {
    if (this.#side === undefined) return;
    this.#lent = this.#side;
    this.#side = undefined;
    this.#fate = Fate.Sent;
    this.#lent.waits?.run();
  }

  /** @internal */
  [giveBack](): void {
    if (this.#lent === undefined) return;
    if (this.#fate === Fate.Sent) this.#side = this.#lent;
    else this.#closeSide(this.#lent);
    this.#lent = undefined;
    this.#fate = Fate.Closed;
  }

  /** @internal */
  [markSent](): void {
    this[lend]();
    this.#lent?.socket.release(this.#origin);
    this.#lent = undefined;
  }

  /** @internal */
  [describeForSending](): never {
    throw new IpcError(
      'ERR_IPC_ENCODE',
      `A ${this.#name} travels only on a channel of ipc-channel/rust.`,
    );
  }

  #closeSide(side: Side): void {
    side.shutDown?.();
    side.socket.release(this.#origin);
  }
}
