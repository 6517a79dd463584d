import { addon, type OutgoingHandle } from '../addon';
import { attachmentKind } from '../codec/attachment';
import { showState } from '../debug/inspect';
import { descriptorOf, type DescriptorSource } from './descriptor-source';
import { NativeObject } from './native-object';
import {
  closedError,
  describeForSending,
  Fate,
  markSent,
  stateAfter,
  Transferable,
} from './transferable';

/**
 * An open file, pipe, socket or listening server inside a message. Sending moves it.
 *
 * @example
 * const listener = net.createServer().listen(8080, () => {
 *   tx.send(IpcDescriptor.from(listener));
 *   listener.close();
 * });
 * // In the other process:
 * http.createServer(onRequest).listen({ fd: (await rx.recv()).take() });
 */
export class IpcDescriptor extends Transferable {
  #native: NativeObject | undefined;
  #fate = Fate.Closed;

  private constructor(native: NativeObject) {
    super();
    if (!(native instanceof NativeObject)) throw new TypeError('Use IpcDescriptor.from().');
    this.#native = native;
  }

  static {
    showState(this, (own) => (own.closed ? stateAfter(own.#fate) : { closed: false }));
  }

  /** @internal */
  static adopt(id: number): IpcDescriptor {
    return new IpcDescriptor(new NativeObject(id, 'descriptor'));
  }

  /**
   * Duplicates `source`, which stays the caller's to close. Bytes that Node has already read from
   * it, or not yet written, stay behind.
   *
   * Throws `ERR_IPC_CLOSED` if it is closed or not yet open. Throws `ERR_IPC_UNSUPPORTED` for TLS
   * and HTTP/2, whose state cannot go along, and for sockets on Windows.
   */
  static from(source: DescriptorSource): IpcDescriptor {
    return IpcDescriptor.adopt(addon.duplicateFile(descriptorOf(source)));
  }

  /** Gives the descriptor to the caller, who must close it. Later calls throw `ERR_IPC_CLOSED`. */
  take(): number {
    const descriptor = addon.releaseFile(this.#id());
    this.#end(Fate.Taken);
    return descriptor;
  }

  /** True once it has been closed, sent or taken. */
  get closed(): boolean {
    return this.#native === undefined;
  }

  /** Closes the duplicate, unless it has been sent or taken. */
  close(): void {
    this.#end(Fate.Closed);
  }

  /** @internal */
  get [attachmentKind](): 'descriptor' {
    return 'descriptor';
  }

  /** @internal */
  [describeForSending](): OutgoingHandle {
    return { id: this.#id() };
  }

  /** @internal */
  [markSent](): void {
    this.#end(Fate.Sent);
  }

  #id(): number {
    if (this.#native === undefined) throw closedError('IpcDescriptor', this.#fate);
    return this.#native.id;
  }

  #end(fate: Fate): void {
    if (this.#native === undefined) return;
    this.#native.release();
    this.#native = undefined;
    this.#fate = fate;
  }
}
