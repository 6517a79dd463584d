import { addon, type OutgoingHandle } from '../addon';
import { checkInteger, checkOptions, isUint8Array, wrongType } from '../arguments';
import { attachmentKind } from '../codec/attachment';
import { hasLostMemory } from '../codec/lost-memory';
import { showState } from '../debug/inspect';
import { IpcError } from '../errors';
import { NativeObject } from './native-object';
import { closedError, describeForSending, markSent, Transferable } from './transferable';

/** Matches kMaxRegionBytes in native/core/message_limits.h. */
const MAX_REGION_BYTES = 2 ** 40;

function checkInBounds(name: string, view: ArrayBufferView): void {
  if (view.byteLength > 0 || Object.prototype.toString.call(view) === '[object DataView]') return;
  if (hasLostMemory(view as Uint8Array)) {
    throw new TypeError(`${name} is a view of a buffer that has shrunk or was transferred.`);
  }
}

function bytesOf(source: ArrayBufferView | ArrayBufferLike): Uint8Array {
  if (ArrayBuffer.isView(source)) {
    checkInBounds('bytes', source);
    return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  }
  if (/^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(source))) {
    return new Uint8Array(source);
  }
  throw wrongType('bytes', 'an ArrayBuffer or a view of one', source);
}

/**
 * Memory that every holder sees. Sending it shares it, copies nothing and leaves this object open.
 * Once it is closed, using it throws `ERR_IPC_CLOSED`.
 *
 * @example
 * const frame = IpcSharedMemory.alloc(1920 * 1080 * 4);
 * frame.bytes.fill(255);
 * tx.send({ frame });
 */
export class IpcSharedMemory extends Transferable {
  #native: NativeObject | undefined;
  readonly #byteLength: number;
  readonly #readonly: boolean;
  #buffer: ArrayBuffer | undefined;
  #bytes: Buffer | undefined;

  private constructor(native: NativeObject, byteLength: number, readonly: boolean) {
    super();
    if (!(native instanceof NativeObject))
      throw new TypeError('Use IpcSharedMemory.alloc() or from().');
    this.#native = native;
    this.#byteLength = byteLength;
    this.#readonly = readonly;
  }

  /** @internal */
  static adopt(id: number, byteLength: number, readonly: boolean): IpcSharedMemory {
    return new IpcSharedMemory(new NativeObject(id, 'sharedMemory'), byteLength, readonly);
  }

  static {
    showState(this, ({ byteLength, readonly, closed }) => ({ byteLength, readonly, closed }));
  }

  /**
   * A new region with every byte set to `fill`.
   * @throws `ERR_IPC_LIMIT` above 1 TiB, or when the process is out of descriptors.
   */
  static alloc(byteLength: number, fill = 0): IpcSharedMemory {
    checkInteger('byteLength', byteLength, 0, Number.MAX_SAFE_INTEGER);
    checkInteger('fill', fill, 0, 255);
    if (byteLength > MAX_REGION_BYTES) {
      throw new IpcError('ERR_IPC_LIMIT', 'A region has a size limit of 1 TiB. Use several.');
    }
    return IpcSharedMemory.#create(byteLength, (id) => fill !== 0 && addon.fillMemory(id, fill));
  }

  /** A new region with a copy of `bytes`. If `readonly`, nobody can ever change it for another. */
  static from(
    bytes: ArrayBufferView | ArrayBuffer,
    options?: { readonly?: boolean | undefined },
  ): IpcSharedMemory {
    const source = bytesOf(bytes);
    checkOptions(options);
    const { readonly = false } = options ?? {};
    if (typeof readonly !== 'boolean') throw wrongType('readonly', 'a boolean', readonly);
    if (readonly)
      return IpcSharedMemory.adopt(addon.createReadOnlyMemory(source), source.length, true);
    return IpcSharedMemory.#create(source.length, (id) => addon.writeMemory(id, 0, source));
  }

  static #create(byteLength: number, initialize: (id: number) => unknown): IpcSharedMemory {
    const memory = IpcSharedMemory.adopt(addon.createMemory(byteLength), byteLength, false);
    try {
      initialize(memory.#id());
      return memory;
    } catch (error) {
      memory.close();
      throw error;
    }
  }

  /** Its size, which never changes. */
  get byteLength(): number {
    return this.#byteLength;
  }

  /** Whether the system keeps every holder from changing it. */
  get readonly(): boolean {
    return this.#readonly;
  }

  /**
   * The mapping itself. Writes to that of a read-only region stay private.
   * @throws `ERR_IPC_UNSUPPORTED` in a runtime that forbids external buffers, such as Electron,
   * and `ERR_IPC_CLOSED` once the buffer has been transferred.
   */
  get buffer(): ArrayBuffer {
    this.#buffer ??= addon.viewMemory(this.#id());
    if (this.#buffer?.byteLength === this.#byteLength) return this.#buffer;
    if (this.#buffer) {
      const message = "This region's buffer was transferred away. Its clone() has a new one.";
      throw new IpcError('ERR_IPC_CLOSED', message);
    }
    throw new IpcError(
      'ERR_IPC_UNSUPPORTED',
      'This runtime forbids external buffers, so a region has no views. Use read() and write().',
    );
  }

  /** A view of `buffer`. */
  get bytes(): Buffer {
    if (this.#bytes?.length !== this.#byteLength) this.#bytes = Buffer.from(this.buffer);
    return this.#bytes;
  }

  /** A copy of `length` bytes from `offset`; by default, of all up to the end. */
  read(offset = 0, length?: number): Buffer {
    const id = this.#id();
    const rest = this.#byteLength - checkInteger('offset', offset, 0, this.#byteLength);
    return addon.readMemory(
      id,
      offset,
      length === undefined ? rest : checkInteger('length', length, 0, rest),
    );
  }

  /** Copies `bytes` to `offset`. Throws a RangeError if they do not fit, or a TypeError if read-only. */
  write(bytes: Uint8Array, offset = 0): void {
    const id = this.#id();
    if (!isUint8Array(bytes)) throw wrongType('bytes', 'a Uint8Array', bytes);
    checkInBounds('bytes', bytes);
    if (this.#readonly) throw new TypeError('This IpcSharedMemory is read-only.');
    const rest = this.#byteLength - checkInteger('offset', offset, 0, this.#byteLength);
    checkInteger('bytes.length', bytes.length, 0, rest);
    addon.writeMemory(id, offset, bytes);
  }

  /** Another handle to the same memory, with views of its own. */
  clone(): IpcSharedMemory {
    return IpcSharedMemory.adopt(addon.cloneMemory(this.#id()), this.#byteLength, this.#readonly);
  }

  /** Whether this object was closed. Other holders may still have the memory. */
  get closed(): boolean {
    return this.#native === undefined;
  }

  /** Detaches this object's views. The memory lasts until its last holder has closed it. */
  close(): void {
    if (this.#native === undefined) return;
    if (this.#buffer) addon.detachMemory(this.#native.id, this.#buffer);
    this.#native.release();
    this.#native = this.#buffer = this.#bytes = undefined;
  }

  /** @internal */
  get [attachmentKind](): 'sharedMemory' {
    return 'sharedMemory';
  }

  /** @internal */
  [describeForSending](): OutgoingHandle {
    return { id: this.#id() };
  }

  /** @internal Sending shares it. */
  [markSent](): void {}

  #id(): number {
    if (this.#native === undefined) throw closedError('IpcSharedMemory');
    return this.#native.id;
  }
}
