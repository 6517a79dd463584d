import { isUint8Array, wrongType } from '../arguments';
import { IpcError } from '../errors';
import type { WireCodec } from './codec';
import { hasLostMemory, LOST_MEMORY } from './lost-memory';

export function checkBytesMessage(value: unknown): asserts value is Uint8Array {
  if (!isUint8Array(value)) throw wrongType("A bytes channel's message", 'a Uint8Array', value);
  if (hasLostMemory(value)) {
    throw new IpcError('ERR_IPC_ENCODE', `Cannot send this view: ${LOST_MEMORY}.`);
  }
}

/** Bytes as they are: a Uint8Array in, a Buffer out. */
export const bytesCodec: WireCodec<Uint8Array> = {
  name: 'bytes',
  write(value, writer) {
    checkBytesMessage(value);
    writer.replace(value);
  },
  read: (reader) => reader.keepBytes(),
};
