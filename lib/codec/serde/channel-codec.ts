import { IpcError } from '../../errors';
import { attachmentKind } from '../attachment';
import type { Attachment } from '../attachment';
import { wireCodec } from '../codec';
import type { Codec, DecodeContext, EncodeContext, WireCodec } from '../codec';
import { MessageReader, missingAttachment } from '../message-reader';
import type { ReceivedAttachments } from '../message-reader';
import { MessageWriter } from '../message-writer';
import { codecName } from './codec-name';
import { compile } from './compile';
import { Fault, toError } from './fault';
import { reachableFrom } from './graph';
import { Input } from './input';
import type { EndCodecs } from './input';
import type { Settings } from './options';
import { Output } from './output';
import type { Part } from './part';
import { readValue, writeValue } from './run';
import { checkSchema } from './schema';
import type { AnySchema } from './schema';
import { readerOver } from './values';

/** Nothing is compiled or named until it is used, since a `b.lazy` may not be ready before. */
class SchemaWire implements WireCodec<unknown> {
  private part: Part | undefined = undefined;
  private converts = false;
  private cachedName: string | undefined = undefined;
  // A channel uses one writer and reader again and again, and new cursors for each small message
  // would be a third of the work. They are not kept if that would keep a large buffer or an end.
  private output: Output | undefined = undefined;
  private input: Input | undefined = undefined;

  constructor(
    private readonly schema: AnySchema,
    private readonly settings: Settings,
    private readonly endCodecs: EndCodecs,
  ) {}

  get name(): string {
    return (this.cachedName ??= codecName(this.schema, this.settings.format));
  }

  write(value: unknown, writer: MessageWriter): void {
    const part = this.part ?? this.compile();
    let { output } = this;
    if (output?.writer === writer && output.bytes === writer.bytes) output.restart();
    else output = this.outputFor(writer);
    const { bytes } = output;
    try {
      writeValue(part, output, value);
    } finally {
      if (output.bytes !== bytes) this.output = undefined;
    }
    if (writer.attachments) checkAttachedBytes(writer.attachments.keys());
  }

  read(reader: MessageReader): unknown {
    const part = this.part ?? this.compile();
    if (this.converts && reader.isReused) return this.readCopy(part, reader);
    let { input } = this;
    if (input?.reader === reader) input.restart(reader.start);
    else input = this.inputFor(reader);
    return readValue(part, input);
  }

  /** A conversion may receive another message, which would overwrite this one. */
  private readCopy(part: Part, reader: MessageReader): unknown {
    const copy = new MessageReader(reader.keepBytes());
    copy.attachments = reader.attachments;
    return readValue(part, this.inputFor(copy));
  }

  private outputFor(writer: MessageWriter): Output {
    const output = new Output(writer, this.settings, 'channel');
    // The public `Codec` can attach ends but not bytes.
    if (writer instanceof ContextWriter) return output;
    // A conversion may reuse a buffer.
    output.attachesBytes = !this.converts;
    return (this.output = output);
  }

  private inputFor(reader: MessageReader): Input {
    const input = new Input(reader, reader.start, this.settings, this.endCodecs);
    if (reader.isReused) this.input = input;
    return input;
  }

  private compile(): Part {
    this.converts = [...reachableFrom(this.schema)].some(({ shape }) => shape.kind === 'convert');
    return (this.part = compile(this.schema, this.settings.format));
  }
}

/** Large bytes are copied only after the rest, and none of them was empty when it was attached. */
function checkAttachedBytes(attachments: Iterable<Attachment | Uint8Array>): void {
  for (const attached of attachments) {
    if (ArrayBuffer.isView(attached) && attached.length === 0) {
      const reason = 'a getter detached or shrank the buffer of some bytes in it';
      throw toError(new Fault('ERR_IPC_ENCODE', reason), 'encode');
    }
  }
}

/** An end that arrives keeps its format, but gets the limits of this side, not the peer's. */
function endCodecsWith(settings: Settings): EndCodecs {
  let cache: Map<AnySchema, SchemaWire[]> | undefined;
  const endCodecs: EndCodecs = (message, format) => {
    cache ??= new Map();
    if (!cache.has(message)) cache.set(message, []);
    const wires = cache.get(message)!;
    return (wires[format.id] ??= new SchemaWire(message, { ...settings, format }, endCodecs));
  };
  return endCodecs;
}

class ContextWriter extends MessageWriter {
  constructor(private readonly context: EncodeContext) {
    super(Buffer.alloc(256));
  }

  override attach(attachment: Attachment): number {
    return this.context.attach(attachment);
  }
}

function attachmentsOf(context: DecodeContext): ReceivedAttachments {
  return {
    take(index, kind, wire) {
      const attachment = context.take(index);
      if (attachment[attachmentKind] !== kind) {
        throw new IpcError('ERR_IPC_DECODE', `Attachment ${index} is not a ${kind}.`);
      }
      if (!wire) return attachment;
      return (attachment as Attachment & { to(codec: unknown): Attachment }).to(publicCodec(wire));
    },
    takeBytes: missingAttachment,
  };
}

function publicCodec<T>(wire: WireCodec<unknown>): Codec<T> {
  const codec: Codec<T> = {
    get name() {
      return wire.name;
    },
    encode(value, context) {
      const writer = new ContextWriter(context);
      wire.write(value, writer);
      return writer.bytes.subarray(0, writer.offset);
    },
    decode(bytes, context) {
      const reader = readerOver(bytes);
      reader.attachments = attachmentsOf(context);
      return wire.read(reader) as T;
    },
  };
  // Not enumerable, so that a channel runs the methods of `{ ...codec, encode, decode }`.
  return Object.defineProperty(codec, wireCodec, { value: wire });
}

export function createCodec<T>(schema: AnySchema, settings: Settings): Codec<T> {
  return publicCodec(new SchemaWire(checkSchema(schema), settings, endCodecsWith(settings)));
}
