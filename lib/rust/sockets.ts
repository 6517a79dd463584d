// The addon's functions for plain sockets, which native/platform/socket.h explains.
//
// A call that finds nothing arranges for `addon.poll` to return when there is news. Unless its
// `parkAs` is 0, it also wakes whoever sleeps on that id.

import { addon } from '../addon';

/** What a call gives in place of a size. */
export const enum Found {
  /** No packet, or no room for one. */
  Nothing = -1,
  /** The other end is closed. */
  End = -2,
}

export interface PacketWithHandles {
  size: number;
  sockets: number[];
  files: number[];
}

interface Sockets {
  createSocketPair(): [number, number];
  socketBufferBytes(): number;

  /** Closing the listener removes its path. */
  listenAtPath(folder: string): { id: number; path: string };
  removeSocketPaths(): void;
  acceptSocket(listener: number, parkAs: number): number | undefined;
  connectToPath(path: string): number;

  /** `handles` are sockets, files and regions. */
  sendPacket(
    socket: number,
    header: Uint8Array,
    payload: Uint8Array,
    handles: number[] | undefined,
    parkAs: number,
  ): 0 | Found;
  startTransfer(channel: number, bytes: Uint8Array): [reading: number, receipt?: number];

  peekPacket(socket: number, start: Uint8Array, parkAs: number): number | PacketWithHandles;
  readPacket(socket: number, header: Uint8Array, payload: Uint8Array, parkAs: number): number;
  hasHungUp(socket: number, parkAs: number): boolean;
  shutDownSocket(socket: number): void;

  openRegion(file: number, maxCopiedBytes: number): { id: number; byteLength: number } | undefined;
}

export const sockets = addon as unknown as Sockets;

export const NO_BYTES = new Uint8Array(0);
