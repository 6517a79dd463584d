import { Manner, type OutgoingHandle } from '../addon';
import { wrongType } from '../arguments';
import { now } from '../clock';
import { attachmentCodec, attachmentKind } from '../codec/attachment';
import type { Codec, WireCodec } from '../codec/codec';
import { type EndCodec, opaqueEnd, resolveCodec } from '../codec/identity';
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
import { closedError, describeForSending, Fate, markSent, Transferable } from './transferable';

const FIRST_TRY = Manner.Spin | Manner.Park | Manner.Yield;
const RETRY = Manner.Sleep | Manner.Park;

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

/** The receiving end of a channel. Iteration ends when every sender is gone. */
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
    if (!(receiver instanceof IpcReceiver)) throw wrongType('receiver', 'an IpcReceiver', receiver);
    const { codec } = receiver.#open();
    if (codec.wire === undefined) throw opaqueEnd();
    return receiver.#giveUp(fate).retype(codec, codec.id);
  }

  /** Takes the receiver of an `IpcSender.offer`, even while the thread that made it is blocked. */
  static claim<T>(name: string, options?: ClaimOptions<T>): IpcReceiver<T> {
    return IpcReceiver.adopt(...claimOffer(name, options));
  }

  /** Resolves when there is a message or no sender is left. The message stays in the channel. */
  ready(options?: WaitOptions): Promise<void> {
    return this.#waits.wait((isFirst): Attempted<void> => {
      const seen = this.#open().look(isFirst ? FIRST_TRY : RETRY);
      return seen === EMPTY || seen === LATER ? seen : undefined;
    }, options);
  }

  /** The next message. Overlapping calls are served in call order. */
  recv(options?: WaitOptions): Promise<T> {
    return this.#waits.wait(this.#tryAsync, options);
  }

  /** Blocks this thread until the next message. */
  recvSync(options?: SyncWaitOptions): T {
    return block(this.#tryBlocking, timeoutOf(options));
  }

  /** The next message, or undefined if there is none for now. */
  tryRecv(): { value: T } | undefined {
    let value = this.#read(Manner.Try);
    if (value === LATER) {
      const deadline = now() + LONGEST_TRY;
      while (value === LATER && now() < deadline) value = this.#read(Manner.Try);
    }
    return value === EMPTY || value === LATER ? undefined : { value };
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const startedOpen = !this.closed;
    return new WaitIterator<T>(this.#waits, (isFirst) => {
      if (this.#inlet === undefined && startedOpen && this.#fate === Fate.Closed) return ENDED;
      return this.#open().read(isFirst ? FIRST_TRY : RETRY);
    });
  }

  /** Moves this receiver into one that uses `codec`. */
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

  unref(): this {
    this.#waits.setReferenced(false);
    return this;
  }

  get closed(): boolean {
    return this.#inlet === undefined;
  }

  /** Drops the unread messages and disconnects the senders. */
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
