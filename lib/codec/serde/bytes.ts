import { isUint8Array } from '../../arguments';
import { hasLostMemory, LOST_MEMORY } from '../lost-memory';
import { MIN_ATTACHED_BYTES } from '../message-writer';
import { readAttachment, writeIndex } from './attachments';
import { Fault, tooLarge, unfit } from './fault';
import type { Input } from './input';
import type { Length } from './length';
import { Weight } from './options';
import type { Part } from './part';

/** On a channel, this length, which no message can hold, says that an attachment's index follows. */
const ATTACHED = 2 ** 32 - 1;

/** V8 keeps a typed array up to this size on its heap, where it is cheap to make. */
export const MAX_HEAP_BYTES = 64;

/** A plain Uint8Array with memory of its own. */
export function copyOf(source: Buffer, start: number, size: number): Uint8Array {
  if (size > MAX_HEAP_BYTES) {
    return new Uint8Array(new Uint8Array(source.buffer, source.byteOffset + start, size));
  }
  const copy = new Uint8Array(size);
  for (let i = 0; i < size; i++) copy[i] = source[start + i];
  return copy;
}

export function bytes(length: Length): Part<Uint8Array> {
  return {
    minSize: length.minSize,
    write(output, value) {
      if (!isUint8Array(value)) throw unfit('a Uint8Array', value);
      if (hasLostMemory(value)) throw new Fault('ERR_IPC_ENCODE', LOST_MEMORY);
      output.countItems(Weight.Container);
      const size = value.length;
      if (size >= MIN_ATTACHED_BYTES && output.attachesBytes) {
        length.write(output, ATTACHED);
        writeIndex(output, output.writer.attachBytes(value));
        return output.countElsewhere(size);
      }
      length.write(output, size);
      if (output.destination === 'size') return output.countElsewhere(size);
      const at = output.claim(size);
      if (size > 0) output.bytes.set(value, at);
    },
    read(input) {
      const start = input.offset;
      input.countItems(Weight.Container, start);
      const size = length.read(input);
      if (size === ATTACHED && input.endCodecs) return readAttached(input, start);
      if (size > input.end - input.offset) input.endsBefore(size, start);
      return copyOf(input.bytes, input.take(size), size);
    },
  };
}

function readAttached(input: Input, start: number): Uint8Array {
  const attached = readAttachment(input, (attachments, index) => attachments.takeBytes(index));
  input.attachedSize += attached.length;
  const { limit } = input.settings;
  if (input.attachedSize + input.reader.end > limit) throw tooLarge(limit, start);
  return new Uint8Array(attached.buffer, attached.byteOffset, attached.length);
}
