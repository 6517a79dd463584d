// ArrayBuffers and their views. Which bytes of a buffer are sent depends on every view of it in the
// message, so the bytes go in the appendix and each view's offset is filled in then.

import { isSharedArrayBuffer } from 'node:util/types';
import {
  MAX_MESSAGE_BYTES,
  messageTooLarge,
  type MessageWriter,
  MIN_ATTACHED_BYTES,
} from '../message-writer';
import { overLimit, Refusal } from './failures';
import { Tag } from './format';
import type { Input } from './input';
import type { Output } from './output';

/** A view's kind is its index here. */
const VIEW_NAMES = [
  'DataView',
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];

interface ViewClass {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): ArrayBufferView;
  BYTES_PER_ELEMENT?: number;
}

const viewClasses = VIEW_NAMES.map(
  (name) => Reflect.get(globalThis, name) as ViewClass | undefined,
);
const typedArrayPrototype: object = Object.getPrototypeOf(Uint8Array.prototype);

type ResizableClass = new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

/** A resizable buffer reserves address space, and a mapping, however few bytes it holds. */
const MAX_RESERVED_MIB = 8192;

/** Returns the new total, or throws once the buffers of a message reserve too much. */
function addReserved(reservedMiB: number, maxByteLength: number): number {
  const total = reservedMiB + Math.max(1, Math.ceil(maxByteLength / 2 ** 20));
  if (total > MAX_RESERVED_MIB) throw overLimit(MAX_RESERVED_MIB, 'MiB of maxByteLength');
  return total;
}

/** The built-in getter, which no subclass, own property or replaced prototype can override. */
function getter<T>(prototype: object, key: string | symbol): (object: object) => T {
  const get = Object.getOwnPropertyDescriptor(prototype, key)?.get;
  return (object) => get?.call(object);
}

type ViewGetters = { [Key in keyof ArrayBufferView]: (view: object) => ArrayBufferView[Key] };

const viewGetters = (prototype: object): ViewGetters => ({
  buffer: getter<ArrayBufferLike>(prototype, 'buffer'),
  byteOffset: getter<number>(prototype, 'byteOffset'),
  byteLength: getter<number>(prototype, 'byteLength'),
});
const ofTypedArray = viewGetters(typedArrayPrototype);
const ofDataView = viewGetters(DataView.prototype);
const typedArrayName = getter<string | undefined>(typedArrayPrototype, Symbol.toStringTag);
const byteLengthOf = getter<number>(ArrayBuffer.prototype, 'byteLength');
const isResizable = getter<boolean | undefined>(ArrayBuffer.prototype, 'resizable');
const maxByteLengthOf = getter<number>(ArrayBuffer.prototype, 'maxByteLength');

function checkSendable(buffer: ArrayBufferLike): asserts buffer is ArrayBuffer {
  if (isSharedArrayBuffer(buffer)) {
    throw new Refusal('a SharedArrayBuffer', 'Use IpcSharedMemory to share memory.');
  }
  if (byteLengthOf(buffer) > 0) return;
  try {
    new Uint8Array(buffer);
  } catch {
    throw new Refusal('a detached ArrayBuffer');
  }
}

function byteLengthOfView(view: ArrayBufferView, getters: ViewGetters): number {
  try {
    const byteLength = getters.byteLength(view);
    // A typed array that is out of bounds claims to be empty, but its methods throw.
    if (byteLength === 0 && getters === ofTypedArray) Uint8Array.prototype.at.call(view, 0);
    return byteLength;
  } catch {
    throw new Refusal('a view that is out of the bounds of its ArrayBuffer');
  }
}

const SHRUNK = 'a view whose buffer a getter shrank or detached';

export function writeBuffer(output: Output, buffer: Buffer): void {
  const memory = ofTypedArray.buffer(buffer);
  checkSendable(memory);
  const length = byteLengthOfView(buffer, ofTypedArray);
  const isHonest = buffer.length === length && length < MIN_ATTACHED_BYTES;
  output.byte(Tag.Buffer);
  output.bytes(isHonest ? buffer : new Uint8Array(memory, ofTypedArray.byteOffset(buffer), length));
}

/** Attached bytes are copied only after the last getter has run. */
export function checkAttachedBytes(writer: MessageWriter): void {
  for (const item of writer.attachments!.keys()) {
    if (ArrayBuffer.isView(item) && item.length === 0) throw new Refusal(SHRUNK);
  }
}

interface Span {
  readonly start: number;
  readonly end: number;
  readonly alignment: number;
  /** Where in the message the view's offset is. */
  readonly offsetAt: number;
}

interface Use {
  readonly index: number;
  /** Whether the message holds the ArrayBuffer itself. */
  isWhole: boolean;
  readonly spans: Span[];
}

/** The ArrayBuffers that one message draws on. */
export class SentMemory {
  private readonly uses = new Map<ArrayBuffer, Use>();
  /** How to take back each step since the first `mark`. */
  private journal: (() => void)[] | undefined = undefined;

  constructor(private readonly output: Output) {}

  writeArrayBuffer(buffer: ArrayBufferLike): void {
    const use = this.useOf(buffer);
    if (!use.isWhole) this.journal?.push(() => (use.isWhole = false));
    use.isWhole = true;
    this.output.head(Tag.ArrayBuffer, use.index);
  }

  writeView(view: ArrayBufferView): void {
    const output = this.output;
    const name = typedArrayName(view) ?? 'DataView';
    const getters = name === 'DataView' ? ofDataView : ofTypedArray;
    const use = this.useOf(getters.buffer(view));
    const kind = VIEW_NAMES.indexOf(name);
    if (kind < 0) throw new Refusal(`a ${name}`);
    const byteLength = byteLengthOfView(view, getters);
    const start = getters.byteOffset(view);
    const alignment = viewClasses[kind]?.BYTES_PER_ELEMENT ?? 1;
    output.head(Tag.View, use.index);
    output.head(kind, byteLength / alignment);
    use.spans.push({ start, end: start + byteLength, alignment, offsetAt: output.offset });
    this.journal?.push(() => use.spans.pop());
    output.uint32(start);
  }

  /** Returns a function that forgets every use from now on. */
  mark(): () => void {
    const journal = (this.journal ??= []);
    const { length } = journal;
    return () => {
      while (journal.length > length) journal.pop()!();
    };
  }

  writeContents(): void {
    const output = this.output;
    let reservedMiB = 0;
    output.uint32(this.uses.size);
    for (const [buffer, { isWhole, spans }] of this.uses) {
      const byteLength = byteLengthOf(buffer);
      if (spans.some((span) => span.end > byteLength)) throw new Refusal(SHRUNK);
      checkSendable(buffer);
      const whole = isWhole || spans.some((span) => span.end - span.start === byteLength);
      const bytes = whole ? new Uint8Array(buffer) : this.pack(buffer, spans);
      if (bytes.length > MAX_MESSAGE_BYTES) throw messageTooLarge();
      output.bytes(bytes);
      const maxByteLength = whole && isResizable(buffer) ? maxByteLengthOf(buffer) : undefined;
      output.byte(maxByteLength === undefined ? 0 : 1);
      if (maxByteLength !== undefined) {
        reservedMiB = addReserved(reservedMiB, maxByteLength);
        output.number(maxByteLength);
      }
    }
  }

  private useOf(buffer: ArrayBufferLike): Use {
    checkSendable(buffer);
    let use = this.uses.get(buffer);
    if (use) return use;
    this.uses.set(buffer, (use = { index: this.uses.size, isWhole: false, spans: [] }));
    this.journal?.push(() => this.uses.delete(buffer));
    return use;
  }

  /** Returns just the bytes that `spans` cover, and moves each view to its place among them. */
  private pack(buffer: ArrayBuffer, spans: Span[]): Uint8Array {
    const runs: { start: number; end: number; alignment: number; spans: Span[] }[] = [];
    for (const span of spans.sort((a, b) => a.start - b.start)) {
      const run = runs.at(-1);
      if (run && span.start <= run.end) {
        run.end = Math.max(run.end, span.end);
        run.alignment = Math.max(run.alignment, span.alignment);
        run.spans.push(span);
      } else {
        runs.push({ start: span.start, end: span.end, alignment: span.alignment, spans: [span] });
      }
    }

    let size = 0;
    const pieces = runs.map(({ start, end, alignment, spans }) => {
      // A run moves by a multiple of its widest element, so that each view stays aligned.
      const at = size + ((start - size) % alignment);
      size = at + end - start;
      for (const span of spans) {
        this.output.view.setUint32(span.offsetAt, at + span.start - start, true);
      }
      return { at, bytes: new Uint8Array(buffer, start, end - start) };
    });
    if (pieces[0].bytes.length === size) return pieces[0].bytes;
    if (size > MAX_MESSAGE_BYTES) throw messageTooLarge();
    const packed = new Uint8Array(size);
    for (const { at, bytes } of pieces) packed.set(bytes, at);
    return packed;
  }
}

/** Reads what `SentMemory.writeContents` wrote. */
export function readMemory(input: Input, count: number): ArrayBuffer[] {
  const buffers: ArrayBuffer[] = [];
  let reservedMiB = 0;
  while (buffers.length < count) {
    const bytes = input.bytes();
    if (input.byte() === 0) {
      buffers.push(bytes.buffer as ArrayBuffer);
      continue;
    }
    const maxByteLength = input.number();
    if (!(maxByteLength >= bytes.length)) input.fail('a buffer is over its own maxByteLength');
    reservedMiB = addReserved(reservedMiB, maxByteLength);
    const buffer = new (ArrayBuffer as ResizableClass)(bytes.length, { maxByteLength });
    new Uint8Array(buffer).set(bytes);
    buffers.push(buffer);
  }
  return buffers;
}

export function readView(input: Input, buffer: ArrayBuffer): ArrayBufferView {
  const View = viewClasses[input.byte()] ?? input.fail('this runtime lacks that kind of view');
  const length = input.size();
  return new View(buffer, input.uint32(), length);
}
