import { Manner, type OutgoingHandle } from '../addon';
import { isUint8Array, wrongType } from '../arguments';
import { now } from '../clock';
import { attachmentCodec, attachmentKind } from '../codec/attachment';
import type { Codec, WireCodec } from '../codec/codec';
import { type EndCodec, opaqueEnd, resolveCodec } from '../codec/identity';
import { showState } from '../debug/inspect';
import {
  type Attempted,
  EMPTY,
  ENDED,
  LATER,
  type SyncWaitOptions,
  timeoutOf,
  type WaitOptions,
} from '../waiting/attempt';
import { block } from '../waiting/block';
import { WaitIterator } from '../waiting/iterator';
import { WaitQueue } from '../waiting/wait-queue';
import type { Adopt } from './arrivals';
import { IpcDescriptor } from './descriptor';
import { Inlet, unlessEnded } from './inlet';
import { NativeObject } from './native-object';
import { claimOffer, type ClaimOptions } from './offer';
import { IpcSender } from './sender';
import { IpcSharedMemory } from './shared-memory';
import {
  closedError,
  describeForSending,
  Fate,
  markSent,
  nameOf,
  notAnEnd,
  stateAfter,
  Transferable,
} from './transferable';

const FIRST_TRY = Manner.Spin | Manner.Park | Manner.Yield;
const RETRY = Manner.Spin | Manner.Park;

/** How long, in ms, `tryRecv` lets senders keep it busy with anything but messages. */
const LONGEST_TRY = 1000;

const adopt: Adopt = (handle, codec) => {
  switch (handle.kind) {
    case 'sender':
      return IpcSender.adopt(handle.id, codec);
    case 'receiver':
      return IpcReceiver.adopt(handle.id, codec);
    case 'sharedMemory':
      return IpcSharedMemory.adopt(handle.id, handle.byteLength, handle.readonly);
    case 'descriptor':
      return IpcDescriptor.adopt(handle.id);
  }
};

/** @internal */
export function openInlet<T>(id: number, codec: EndCodec<T>): Inlet<T> {
  return new Inlet(new NativeObject(id, 'receiver'), codec, codec.id, adopt);
}

const wrongTarget = (target: unknown): TypeError => wrongType('target', 'a Uint8Array', target);

/**
 * The receiving end of a channel. Sending it in a message moves it, with its unread messages. Once
 * it is closed or moved, receiving throws `ERR_IPC_CLOSED`.
 *
 * @example
 * const [tx, rx] = channel<string>();
 * tx.send('hello');
 * tx.close();
 * for await (const text of rx) console.log(text); // ends when every sender is gone
 */
export class IpcReceiver<T> extends Transferable implements AsyncIterable<T> {
  #inlet: Inlet<T> | undefined;
  #fate = Fate.Closed;
  readonly #waits = new WaitQueue(() => this.#open().native.id);
  readonly #tryAsync = (isFirst: boolean): Attempted<T> => this.#read(isFirst ? FIRST_TRY : RETRY);
  readonly #tryBlocking = (maySpin: boolean): Attempted<T> =>
    this.#read(maySpin ? Manner.Spin : Manner.Sleep);

  private constructor(inlet: Inlet<T>) {
    super();
    if (!(inlet instanceof Inlet)) throw new TypeError('Use channel() to make an IpcReceiver.');
    this.#inlet = inlet;
  }

  /** @internal */
  static adopt<T>(id: number, codec: EndCodec<T>): IpcReceiver<T> {
    return new IpcReceiver(openInlet(id, codec));
  }

  /** @internal */
  static around<T>(inlet: Inlet<T>): IpcReceiver<T> {
    return new IpcReceiver(inlet);
  }

  /** @internal For a set or a route, which goes on after an error and so must pass the message. */
  static takeOver<T>(receiver: IpcReceiver<T>, fate: Fate): Inlet<T> {
    if (!(receiver instanceof IpcReceiver)) throw notAnEnd('receiver', 'an IpcReceiver', receiver);
    const { codec } = receiver.#open();
    if (codec.wire === undefined) throw opaqueEnd();
    return receiver.#giveUp(fate).retype(codec, codec.id);
  }

  static {
    showState(this, (receiver) => {
      const inlet = receiver.#inlet;
      if (inlet === undefined) return stateAfter(receiver.#fate);
      return { closed: false, codec: nameOf(inlet.codec), pendingWaits: receiver.#waits.size };
    });
  }

  /**
   * Takes the receiver of an `IpcSender.offer`, even while the thread that made it is blocked.
   * @throws `ERR_IPC_CONNECT` if there is no such offer, or it is another user's.
   */
  static claim<T>(name: string, options?: ClaimOptions<T>): IpcReceiver<T> {
    return IpcReceiver.adopt(...claimOffer(name, options));
  }

  /**
   * Resolves when there is a message or no sender is left. The message stays in the channel.
   * @throws `ERR_IPC_TIMEOUT`, or the signal's reason.
   */
  ready(options?: WaitOptions): Promise<void> {
    return this.#waits.wait((isFirst): Attempted<void> => {
      const seen = this.#open().look(isFirst ? FIRST_TRY : RETRY);
      return seen === EMPTY || seen === LATER ? seen : undefined;
    }, options);
  }

  /**
   * The next message. Overlapping calls are served in call order. The ends in it are yours to close.
   * @throws `ERR_IPC_DISCONNECTED` once every sender is gone and all is read. `ERR_IPC_TIMEOUT`, the
   * signal's reason and a shortage (`ERR_IPC_LIMIT`) take no message. `ERR_IPC_DECODE`,
   * `ERR_IPC_CODEC_MISMATCH` and `ERR_IPC_PROTOCOL` concern one message or sender, and the rest go on.
   */
  recv(options?: WaitOptions): Promise<T> {
    return this.#waits.wait(this.#tryAsync, options);
  }

  /** Blocks this thread until the next message. Throws as `recv` does. */
  recvSync(options?: SyncWaitOptions): T {
    return block(this.#tryBlocking, timeoutOf(options));
  }

  /**
   * On a bytes channel: copies the next message to the start of `target`, and gives its length. It
   * allocates no Buffer. Leave `target` alone until the promise settles.
   * @throws `ERR_IPC_LIMIT` if the message does not fit. It stays in the channel, and the error's
   * `byteLength` is the room that it needs. Otherwise as `recv` does.
   */
  recvInto(
    this: IpcReceiver<Uint8Array>,
    target: Uint8Array,
    options?: WaitOptions,
  ): Promise<number> {
    if (!isUint8Array(target)) return Promise.reject(wrongTarget(target));
    return this.#waits.wait(
      (isFirst) => unlessEnded(this.#open().readInto(target, isFirst ? FIRST_TRY : RETRY)),
      options,
    );
  }

  /** `recvInto`, but it blocks this thread. */
  recvIntoSync(
    this: IpcReceiver<Uint8Array>,
    target: Uint8Array,
    options?: SyncWaitOptions,
  ): number {
    if (!isUint8Array(target)) throw wrongTarget(target);
    return block(
      (maySpin) => unlessEnded(this.#open().readInto(target, maySpin ? Manner.Spin : Manner.Sleep)),
      timeoutOf(options),
    );
  }

  /** The next message, or undefined if there is none for now. Throws as `recv` does. */
  tryRecv(): { value: T } | undefined {
    let value = this.#read(Manner.Try);
    if (value === LATER) {
      const deadline = now() + LONGEST_TRY;
      while (value === LATER && now() < deadline) value = this.#read(Manner.Try);
    }
    return value === EMPTY || value === LATER ? undefined : { value };
  }

  /** Ends when every sender is gone, or at `close()`. Leaving the loop leaves the receiver open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const startedOpen = !this.closed;
    return new WaitIterator<T>(this.#waits, (isFirst) => {
      if (this.#inlet === undefined && startedOpen && this.#fate === Fate.Closed) return ENDED;
      return this.#open().read(isFirst ? FIRST_TRY : RETRY);
    });
  }

  /** Moves this receiver into one that uses `codec`. Pending waits fail with `ERR_IPC_CLOSED`. */
  to<U>(codec: Codec<U>): IpcReceiver<U> {
    const resolved = resolveCodec(codec);
    const inlet = this.#giveUp(Fate.Retyped);
    return new IpcReceiver(inlet.retype(resolved, inlet.declaredCodecId));
  }

  /** Lets a pending wait keep the process alive, as it does by default. */
  ref(): this {
    this.#waits.setReferenced(true);
    return this;
  }

  /** Lets the process exit even though a wait is pending. */
  unref(): this {
    this.#waits.setReferenced(false);
    return this;
  }

  /** Whether it was closed or moved. It says nothing of the senders. */
  get closed(): boolean {
    return this.#inlet === undefined;
  }

  /** Drops the unread messages and disconnects the senders. Pending waits fail with `ERR_IPC_CLOSED`. */
  close(): void {
    if (!this.closed) this.#giveUp(Fate.Closed).native.release();
  }

  /** @internal */
  get [attachmentKind](): 'receiver' {
    return 'receiver';
  }

  /** @internal */
  override get [attachmentCodec](): WireCodec<unknown> | undefined {
    return this.#open().codec.wire;
  }

  /** @internal */
  [describeForSending](): OutgoingHandle {
    const { native, codec } = this.#open();
    return { id: native.id, codec: codec.id };
  }

  /** @internal */
  [markSent](): void {
    this.#giveUp(Fate.Sent).native.release();
  }

  #read(manner: Manner): Attempted<T> {
    return unlessEnded(this.#open().read(manner));
  }

  #open(): Inlet<T> {
    if (this.#inlet === undefined) throw closedError('IpcReceiver', this.#fate);
    return this.#inlet;
  }

  #giveUp(fate: Fate): Inlet<T> {
    const inlet = this.#open();
    this.#inlet = undefined;
    this.#fate = fate;
    this.#waits.run();
    return inlet;
  }
}
