// Finds the descriptor in one of Node's objects. None of their modules is loaded for that.

import type { Socket as UdpSocket } from 'node:dgram';
import type { FileHandle } from 'node:fs/promises';
import type { Server, Socket } from 'node:net';
import { isProxy } from 'node:util/types';
import { checkInteger, wrongType } from '../arguments';
import { IpcError } from '../errors';

export type DescriptorSource = number | FileHandle | Socket | Server | UdpSocket;

/** Null while the socket or server is not open, and undefined for anything else. */
type NodeHandle = { fd?: number } | null | undefined;

const isUdp = (source: object): source is UdpSocket => 'addMembership' in source;
const isTlsServer = (source: unknown): boolean => 'setSecureContext' in Object(source);

/** Node's private parts: sockets and servers have no public way to tell their descriptor. */
function nodeHandleOf(source: object): NodeHandle {
  if (isUdp(source)) {
    // Its `_handle` warns, and later releases have none.
    for (const key of Object.getOwnPropertySymbols(source)) {
      const state = Object(Reflect.get(source, key));
      if ('bindState' in state && 'handle' in state) return state.handle;
    }
    return Reflect.get(source, '_handle') ?? {};
  }
  return Reflect.get(source, '_handle');
}

function isBound(socket: UdpSocket): boolean {
  try {
    return socket.address().port !== 0;
  } catch {
    return false;
  }
}

/** Why the bytes on the descriptor are not those that the user of `source` reads and writes. */
function describeWrapping(source: object): string | undefined {
  // Node lends out an HTTP/2 session's socket as a proxy for the session or for one stream.
  if (isProxy(source) && ('goaway' in source || 'rstCode' in source)) {
    return (
      'The socket of an HTTP/2 session cannot be sent: all its streams share it, and their state ' +
      'stays in this process. Relay the stream through a channel.'
    );
  }
  if (isTlsServer(source)) {
    return (
      'A TLS server cannot be sent: its descriptor would accept clients without encryption. ' +
      'Send a net.Server, and have the receiver listen on it with a TLS server of its own.'
    );
  }
  const { encrypted, server } = source as { encrypted?: unknown; server?: unknown };
  if (encrypted === true || isTlsServer(server)) {
    return (
      'A TLS socket cannot be sent: its keys stay in this process, so the receiver would write ' +
      'plaintext. Send the net.Socket before TLS starts, or relay its data through a channel.'
    );
  }
  return undefined;
}

export function descriptorOf(source: DescriptorSource): number {
  if (typeof source === 'number') return checkInteger('A descriptor', source, 0, 2 ** 31 - 1);
  const object: object = Object(source);
  const wrapping = describeWrapping(object);
  if (wrapping !== undefined) throw new IpcError('ERR_IPC_UNSUPPORTED', wrapping);

  const handle = nodeHandleOf(object);
  const isUnconnected = Reflect.get(object, 'connecting') === true && handle?.fd === -1;
  if (handle === null || isUnconnected || (isUdp(object) && !isBound(object))) {
    throw new IpcError('ERR_IPC_CLOSED', 'The socket is closed, or not yet open.');
  }
  if (handle !== undefined) {
    if (handle.fd !== undefined && handle.fd >= 0) return handle.fd;
    const message = 'This socket has no descriptor that can be sent here.';
    throw new IpcError('ERR_IPC_UNSUPPORTED', message);
  }
  const { fd } = object as { fd?: unknown };
  if (typeof fd !== 'number') {
    throw wrongType('source', 'a descriptor, a FileHandle, a socket or a server', source);
  }
  if (fd < 0) throw new IpcError('ERR_IPC_CLOSED', 'The FileHandle is closed.');
  return fd;
}
