import { MAX_MESSAGE_BYTES, MessageWriter, viewOf } from '../message-writer';
import { copyOf, MAX_HEAP_BYTES } from './bytes';
import { nodeWorkerThreads } from './node-modules';

const SLAB_BYTES = 64 * 1024;
const FIRST_BYTES = 1024;

/**
 * A fresh ArrayBuffer costs more than encoding does, so values are written one after another into
 * a slab and handed out as views. Bytes that were handed out are never written again.
 */
export class SlabWriter extends MessageWriter {
  /** Where the value being written starts. */
  private start = 0;
  private memory: ArrayBufferLike;
  private shared = false;

  constructor() {
    super(Buffer.alloc(FIRST_BYTES));
    this.memory = this.bytes.buffer;
  }

  /** Moves the unfinished value to a new slab. */
  override reserve(count: number): void {
    const size = this.offset - this.start;
    const wanted = Math.max(SLAB_BYTES, size + count + FIRST_BYTES, size * 2);
    const bytes = Buffer.alloc(Math.min(wanted, MAX_MESSAGE_BYTES));
    this.offset = this.bytes.copy(bytes, 0, this.start, this.offset);
    this.start = 0;
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.memory = bytes.buffer;
    this.shared = false;
  }

  /** Hands out the value just written. The addon would have to move a copy off V8's heap again. */
  take(isForAddon: boolean): Uint8Array {
    const { start } = this;
    const size = this.offset - start;
    if (size <= MAX_HEAP_BYTES && !isForAddon) return copyOf(this.bytes, start, size);
    if (!this.shared && this.isReusable()) {
      forbidTransfer(this.memory);
      this.shared = true;
    }
    this.start = this.offset;
    return new Uint8Array(this.memory, start, size);
  }

  /** Forgets what was written but not handed out. */
  rewind(): void {
    this.offset = this.start;
  }

  /** A slab that grew for one large value belongs to that value alone. */
  isReusable(): boolean {
    const size = this.bytes.length;
    return size > 0 && size <= SLAB_BYTES;
  }
}

/** Transferring a slab to a worker would empty every view of it. */
function forbidTransfer(memory: ArrayBufferLike): void {
  try {
    nodeWorkerThreads().markAsUntransferable(memory);
  } catch {
    // Some runtimes other than Node lack it.
  }
}

/** Keeps nothing, for `encodedSize`. Only a number or a char at a time needs room in it. */
export class DiscardingWriter extends MessageWriter {
  constructor() {
    super(Buffer.alloc(FIRST_BYTES));
  }

  override reserve(): void {
    this.offset = 0;
  }
}
