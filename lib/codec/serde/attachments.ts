import { attachmentCodec, attachmentKind, describeForeign, isAttachment } from '../attachment';
import { Attachment, type AttachmentKind, isForeignAttachment } from '../attachment';
import type { ReceivedAttachments } from '../message-reader';
import { integer64 } from './bigints';
import { codecName } from './codec-name';
import { Fault, invalid, placed, unfit } from './fault';
import { formats } from './format';
import type { Format } from './format';
import type { Input } from './input';
import type { Output } from './output';
import type { Part } from './part';
import type { AnySchema, ForeignEndKind } from './schema';

const CHANNEL_ONLY = 'senders, receivers and shared memory travel only on a channel';

/** What Rust's crate writes in place of the index of an empty region. */
const EMPTY_REGION = 2n ** 64n - 1n;

export function writeIndex(output: Output, index: number): void {
  const at = output.claim(4);
  output.view.setUint32(at, index, true);
}

function writeAttachment(output: Output, attachment: Attachment): void {
  const index = placed(() => output.writer.attach(attachment));
  writeIndex(output, index);
}

/** Reads an index for `take`, and gives what that throws a path and an offset. */
export function readAttachment<T>(
  input: Input,
  take: (attachments: ReceivedAttachments, index: number) => T,
): T {
  const at = input.take(4);
  return placed(() => take(input.reader.attachments, input.view.getUint32(at, true)), at);
}

function checkAttachment(output: Output, value: unknown, kind: AttachmentKind): Attachment {
  if (output.destination !== 'channel' && !output.foreign) {
    throw new Fault('ERR_IPC_ENCODE', CHANNEL_ONLY);
  }
  if (isAttachment(value)) {
    placed(() => Attachment.refuseProxy(value));
    if (value[attachmentKind] === kind) return value;
  } else if (isForeignAttachment(value)) {
    const reason = `it is ${describeForeign(value)}, of another version. Load only one version`;
    throw new Fault('ERR_IPC_ENCODE', reason);
  }
  throw unfit(`an Ipc${kind[0].toUpperCase()}${kind.slice(1)}`, value);
}

export function sharedMemory(format: Format): Part {
  const usize = integer64(false, format);
  return {
    minSize: 1,
    write(output, value) {
      const region = checkAttachment(output, value, 'sharedMemory');
      const { foreign } = output;
      if (foreign) usize.write(output, placed(() => foreign.addRegion(region)) ?? EMPTY_REGION);
      else writeAttachment(output, region);
    },
    read(input) {
      const { foreign, offset } = input;
      if (foreign) {
        const index = usize.read(input);
        const place = index === EMPTY_REGION ? undefined : Number(index);
        return placed(() => foreign.takeRegion(place), offset);
      }
      if (!input.endCodecs) throw invalid(CHANNEL_ONLY, offset);
      return readAttachment(input, (attachments, index) => attachments.take(index, 'sharedMemory'));
    },
  };
}

/** An end of a channel of Rust's crate is a bare index. */
export function rustEnd(
  kind: ForeignEndKind,
  message: AnySchema | undefined,
  format: Format,
): Part {
  const usize = integer64(false, format);
  const misplaced = `${kind} travels only on a channel of ipc-channel/rust`;
  return {
    minSize: 1,
    write(output, value) {
      const { foreign } = output;
      if (!foreign) throw new Fault('ERR_IPC_ENCODE', misplaced);
      usize.write(
        output,
        placed(() => foreign.addEnd(value, kind, message)),
      );
    },
    read(input) {
      const { foreign, offset } = input;
      if (!foreign) throw invalid(misplaced, offset);
      const index = Number(usize.read(input));
      return placed(() => foreign.takeEnd(index, kind, message), offset);
    },
  };
}

/** An end is the id of its own format, which need not be the message's, and then its index. */
export function channelEnd(kind: 'sender' | 'receiver', message: AnySchema): Part {
  const notForRust = `b.${kind} does not travel to or from Rust. Use rust.${kind}`;
  let names: string[] | undefined;
  return {
    minSize: 1,
    write(output, value) {
      if (output.foreign) throw new Fault('ERR_IPC_ENCODE', notForRust);
      const end = checkAttachment(output, value, kind);
      names ??= formats.map((format) => codecName(message, format));
      const name = end[attachmentCodec]?.name;
      const position = name === undefined ? -1 : names.indexOf(name);
      if (position < 0) {
        const reason =
          `b.${kind}(T) needs an end whose codec is b.codec(T), but this one ` +
          (name === undefined ? 'is opaque. Type it with to()' : 'has another');
        throw new Fault('ERR_IPC_CODEC_MISMATCH', reason);
      }
      output.writeByte(formats[position].id);
      writeAttachment(output, end);
    },
    read(input) {
      if (!input.endCodecs) throw invalid(input.foreign ? notForRust : CHANNEL_ONLY, input.offset);
      const at = input.take(1);
      const format = formats.find(({ id }) => id === input.bytes[at]);
      if (!format) throw invalid(`${input.bytes[at]} is not the format of a ${kind}`, at);
      const codec = input.endCodecs(message, format);
      return readAttachment(input, (attachments, index) => attachments.take(index, kind, codec));
    },
  };
}
