// Servers' names, and meeting at one.

import { resolve } from 'node:path';
import { addon, type Address, type Meeting, type SenderLimits } from '../addon';
import { checkInteger, wrongType } from '../arguments';
import { IpcError } from '../errors';
import { NativeObject } from './native-object';

export interface TrustOptions {
  /** Other users to deal with, besides this process's own. Both sides must trust each other. */
  trustedUids?: readonly number[] | 'any' | undefined;
}

/** 128 random bits. The letter keeps it from reading as a number or an option. */
export function generateName(): string {
  const half = (): string => addon.randomBits().toString(16).padStart(16, '0');
  return `c${half()}${half()}`;
}

/** Every system takes the result, whatever the user's name holds. */
function systemName(name: string, oneShot: boolean): string {
  const kind = oneShot ? 'once' : 'many';
  if (/^[\w.-]{1,80}$/.test(name)) return `${kind}.${name}`;
  // Required late, as it takes milliseconds to load.
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  return `${kind}-${createHash('sha256').update(name, 'utf16le').digest('hex')}`;
}

function trustOf({ trustedUids = [] }: TrustOptions = {}): Address['trustedUids'] {
  if (trustedUids === 'any') return trustedUids;
  if (!Array.isArray(trustedUids)) throw wrongType('trustedUids', "an array or 'any'", trustedUids);
  return Array.from(trustedUids, (uid) => checkInteger('A uid', uid, 0, 2 ** 32 - 1));
}

export function addressOf(name: string, oneShot: boolean, options?: TrustOptions): Address {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  if (name === '') throw new RangeError('name must not be empty.');
  return { name: systemName(name, oneShot), oneShot, trustedUids: trustOf(options) };
}

/** The address of a socket file, whose `name` is its absolute path. */
export function addressOfPath(path: string, options?: TrustOptions): Address {
  if (typeof path !== 'string') throw wrongType('path', 'a string', path);
  if (path === '' || path.endsWith('/') || path.includes('\0')) {
    throw new RangeError(`path must name a file, not ${JSON.stringify(path)}.`);
  }
  // Not normalised, as what `..` means after a symbolic link is for the system to say.
  const name = path.startsWith('/') ? path : `${resolve()}/${path}`.replace(/^\/\//, '/');
  return { name, path: name, oneShot: false, trustedUids: trustOf(options) };
}

export function explainRefusal<T>(action: string, name: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (!(error instanceof IpcError) || error.code !== 'ERR_IPC_CONNECT') throw error;
    const { errno, syscall } = error;
    const message = `Cannot ${action} ${JSON.stringify(name)}: ${error.message}.`;
    throw new IpcError(error.code, message, syscall === undefined ? {} : { errno, syscall });
  }
}

export function listen(name: string, address: Address): NativeObject {
  const id = explainRefusal('listen on', name, () => addon.listen(address));
  return new NativeObject(id, address.oneShot ? 'oneShotServer' : 'server');
}

export function connect(name: string, address: Address, limits: SenderLimits): Meeting {
  const isMistaken = address.path === undefined && !address.oneShot && name.includes('/');
  const action = isMistaken
    ? 'connect to the name (for a socket file, give { path })'
    : 'connect to';
  return explainRefusal(action, name, () => addon.connect(address, limits));
}
