import { addon, type OutgoingHandle } from '../addon';
import { attachmentCodec, attachmentKind } from '../codec/attachment';
import type { Codec, WireCodec } from '../codec/codec';
import { type EndCodec, resolveCodec } from '../codec/identity';
import { showState } from '../debug/inspect';
import type { Origin } from '../debug/open';
import {
  type Attempted,
  EMPTY,
  LATER,
  type SyncWaitOptions,
  timeoutOf,
  type WaitOptions,
} from '../waiting/attempt';
import { block } from '../waiting/block';
import { WaitQueue } from '../waiting/wait-queue';
import { addressOf, connect, type TrustOptions } from './address';
import { type ChannelOptions, codecOf, limitsOf } from './channel-options';
import { NativeObject } from './native-object';
import { makeOffer, type OfferOf } from './offer';
import { sendValue } from './outbox';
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

/** A channel whose receiver waits for one other process to call `IpcReceiver.claim`. */
export type Offer<T> = OfferOf<IpcSender<T>>;

/**
 * The sending end of a channel. Sending it in a message moves it, so send a `clone()` to keep one.
 * Once it is closed or moved, using it throws `ERR_IPC_CLOSED`.
 *
 * @example
 * const [tx, rx] = channel<number>();
 * for (const n of numbers) {
 *   await tx.ready(); // optional backpressure
 *   tx.send(n);
 * }
 * tx.close();
 */
export class IpcSender<T> extends Transferable {
  // Shared by all clones in this thread.
  #link: NativeObject | undefined;
  #fate = Fate.Closed;
  readonly #codec: EndCodec<T>;
  readonly #origin: Origin;
  #waits: WaitQueue | undefined;

  private constructor(link: NativeObject, codec: EndCodec<T>) {
    super();
    if (!(link instanceof NativeObject)) throw new TypeError('Use channel() to make an IpcSender.');
    this.#link = link;
    this.#codec = codec;
    this.#origin = link.newestOrigin;
  }

  static {
    showState(this, (sender) => {
      if (sender.closed) return stateAfter(sender.#fate);
      return { closed: false, codec: nameOf(sender.#codec), bufferedAmount: sender.bufferedAmount };
    });
  }

  /** @internal */
  static adopt<T>(id: number, codec: EndCodec<T>): IpcSender<T> {
    return new IpcSender(new NativeObject(id, 'sender'), codec);
  }

  /**
   * Connects to the `IpcOneShotServer` called `name`.
   * @throws `ERR_IPC_CONNECT` if there is none, it has its client, or it is another user's.
   */
  static connect<T>(name: string, options?: ChannelOptions<T> & TrustOptions): IpcSender<T> {
    const limits = limitsOf(options);
    const codec = codecOf(options);
    return IpcSender.adopt(connect(name, addressOf(name, true, options), limits).sender, codec);
  }

  /** A new channel whose receiver another process can take with `IpcReceiver.claim`. */
  static offer<T>(options?: ChannelOptions<T> & TrustOptions): Offer<T> {
    return makeOffer(options, IpcSender.adopt<T>);
  }

  /** @internal For a stream. */
  static takeOver<T>(sender: IpcSender<T>, fate: Fate): IpcSender<T> {
    if (!(sender instanceof IpcSender)) throw notAnEnd('sender', 'an IpcSender', sender);
    const taken = sender.clone();
    sender.#end(fate);
    return taken;
  }

  /**
   * Never blocks. Once it has returned, the message arrives, whatever becomes of this process. The
   * ends and descriptors in `value` move with it, regions are shared, and all else is copied.
   * @throws `ERR_IPC_DISCONNECTED` if the receiver is gone, `ERR_IPC_ENCODE` with the `path` of what
   * cannot be sent, or `ERR_IPC_LIMIT`. Then nothing was sent and nothing moved.
   */
  send(value: T): void {
    sendValue(this.#open(), this.#codec, value);
  }

  /** Bytes sent by this sender and its clones in this thread that are still unread. */
  get bufferedAmount(): number {
    return this.#link ? addon.unreadBytes(this.#link.id) : 0;
  }

  /**
   * Resolves when `bufferedAmount` is no more than the channel's `highWaterMark`.
   * @throws `ERR_IPC_DISCONNECTED` if the receiver is gone, `ERR_IPC_TIMEOUT`, or the signal's reason.
   */
  ready(options?: WaitOptions): Promise<void> {
    this.#waits ??= new WaitQueue(() => this.#open().id);
    return this.#waits.wait((isFirst): Attempted<void> => {
      const { id } = this.#open();
      if (isFirst && addon.turnIsOver()) return LATER;
      return addon.isReady(id, true) ? undefined : EMPTY;
    }, options);
  }

  /** `ready`, but it blocks this thread. */
  readySync(options?: SyncWaitOptions): void {
    block(() => (addon.isReady(this.#open().id, false) ? undefined : EMPTY), timeoutOf(options));
  }

  /** Another sender on the same channel. The receiver is disconnected when all are closed. */
  clone(): IpcSender<T> {
    return new IpcSender(this.#open().share(), this.#codec);
  }

  /** Moves this sender into one that uses `codec`. */
  to<U>(codec: Codec<U>): IpcSender<U> {
    const resolved = resolveCodec(codec);
    const retyped = new IpcSender(this.#open().share(), resolved);
    this.#end(Fate.Retyped);
    return retyped;
  }

  /** Whether it was closed or moved. It says nothing of the receiver. */
  get closed(): boolean {
    return this.#link === undefined;
  }

  /** What was sent still arrives. A pending `ready()` fails with `ERR_IPC_CLOSED`. */
  close(): void {
    this.#end(Fate.Closed);
  }

  /** @internal */
  get [attachmentKind](): 'sender' {
    return 'sender';
  }

  /** @internal */
  override get [attachmentCodec](): WireCodec<unknown> | undefined {
    return this.#codec.wire;
  }

  /** @internal */
  [describeForSending](): OutgoingHandle {
    const { id, owners } = this.#open();
    return { id, codec: this.#codec.id, isLastClone: owners === 1 };
  }

  /** @internal */
  [markSent](): void {
    this.#end(Fate.Sent);
  }

  #open(): NativeObject {
    if (this.#link === undefined) throw closedError('IpcSender', this.#fate);
    return this.#link;
  }

  #end(fate: Fate): void {
    if (this.#link === undefined) return;
    this.#link.release(this.#origin);
    this.#link = undefined;
    this.#fate = fate;
    this.#waits?.run();
  }
}
