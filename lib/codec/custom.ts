import { checkFunction, isUint8Array, wrongType } from '../arguments';
import { IpcError } from '../errors';
import { Attachment, isAttachment, isForeignAttachment } from './attachment';
import type { Codec, WireCodec } from './codec';

function blame(code: 'ERR_IPC_ENCODE' | 'ERR_IPC_DECODE', name: string, cause: unknown): IpcError {
  if (cause instanceof IpcError && (cause.code === code || cause.code === 'ERR_IPC_LIMIT'))
    return cause;
  const reason = cause instanceof Error ? `: ${cause.message}` : '.';
  return new IpcError(code, `The codec "${name}" failed${reason}`, { cause });
}

/** Runs a user's codec on a channel. */
export function adaptCustomCodec<T>(codec: Codec<T>): WireCodec<T> {
  const { name } = codec;
  if (typeof name !== 'string' || name === '') {
    throw wrongType('codec.name', 'a string that identifies its format', name);
  }
  checkFunction('codec.encode', codec.encode);
  checkFunction('codec.decode', codec.decode);
  return {
    // The prefix keeps it from passing for a built-in codec.
    name: `custom ${name}`,
    write(value, writer) {
      const attach = (attachment: Attachment): number => {
        if (isAttachment(attachment) || isForeignAttachment(attachment)) {
          Attachment.refuseProxy(attachment);
          return writer.attach(attachment);
        }
        throw wrongType('An attachment', 'an end, a region or a descriptor', attachment);
      };
      try {
        const bytes = codec.encode(value, { attach });
        if (!isUint8Array(bytes)) throw wrongType('What encode returns', 'a Uint8Array', bytes);
        writer.replace(bytes);
      } catch (cause) {
        throw blame('ERR_IPC_ENCODE', name, cause);
      }
    },
    read(reader) {
      const { attachments } = reader;
      try {
        return codec.decode(reader.keepBytes(), { take: (index) => attachments.take(index) });
      } catch (cause) {
        throw blame('ERR_IPC_DECODE', name, cause);
      }
    },
  };
}
