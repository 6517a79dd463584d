import type { ChildProcess } from 'node:child_process';
import { addon, type Address, Manner, type SenderLimits } from '../addon';
import type { EndCodec } from '../codec/identity';
import { showState } from '../debug/inspect';
import { addressOf, generateName, listen, type TrustOptions } from '../ends/address';
import { type ChannelOptions, codecOf, limitsOf } from '../ends/channel-options';
import { type Inlet } from '../ends/inlet';
import type { NativeObject } from '../ends/native-object';
import { IpcReceiver, openInlet } from '../ends/receiver';
import { closedError, Fate } from '../ends/transferable';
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
import { WaitQueue } from '../waiting/wait-queue';
import { acceptFrom, clientLeft } from './await-child';

type Accepted<T> = [IpcReceiver<T>, T];

/**
 * A name at which exactly one other process can connect, with `IpcSender.connect`.
 *
 * @example
 * const server = new IpcOneShotServer<string>();
 * const child = fork('child.js', [server.name]); // IpcSender.connect(process.argv[2]).send('hi')
 * const [rx, first] = await server.accept({ child });
 */
export class IpcOneShotServer<T> {
  /** Unguessable, and safe in argv or an environment variable. */
  readonly name = generateName();
  readonly #address: Address;
  readonly #limits: SenderLimits;
  readonly #codec: EndCodec<T>;
  // The listener until the client has come, and from then on the client's channel.
  #native: NativeObject | undefined;
  #inlet: Inlet<T> | undefined;
  #fate = Fate.Closed;
  readonly #waits = new WaitQueue(() => this.#open().id);

  static {
    showState(this, ({ name, closed }) => ({ name, closed }));
  }

  /** Listens at once. `options` apply to the client's channel. */
  constructor(options?: ChannelOptions<T> & TrustOptions) {
    this.#limits = limitsOf(options);
    this.#codec = codecOf(options);
    this.#address = addressOf(this.name, true, options);
    this.#native = listen(this.name, this.#address);
  }

  /**
   * The client's channel and its first message. The server is closed from then on.
   *
   * Rejects with `ERR_IPC_DISCONNECTED` if the client leaves without having sent, or `child` ends
   * so. After `ERR_IPC_TIMEOUT` or an abort nothing is lost, and it can be called again.
   */
  accept(options?: WaitOptions & { child?: ChildProcess | undefined }): Promise<Accepted<T>> {
    if (options?.child !== undefined) {
      const tryAccept = (): Attempted<Accepted<T>> | typeof ENDED =>
        this.#tryAccept(Manner.Sleep | Manner.Park);
      return acceptFrom(options.child, this.#waits, tryAccept, options);
    }
    return this.#waits.wait(() => this.#expectMessage(Manner.Sleep | Manner.Park), options);
  }

  /** As `accept`, but blocks this thread. Give it a timeout if the client may never come. */
  acceptSync(options?: SyncWaitOptions): Accepted<T> {
    const attempt = (): Attempted<Accepted<T>> => {
      // A pending wait sleeps on the listener or the client's channel, and this may take either.
      this.#waits.wake();
      return this.#expectMessage(Manner.Sleep);
    };
    return block(attempt, timeoutOf(options));
  }

  /** True after `close()`, and once it has given its client. */
  get closed(): boolean {
    return this.#native === undefined;
  }

  /** Frees the name and drops a client not yet accepted. Waits reject with `ERR_IPC_CLOSED`. */
  close(): void {
    if (this.closed) return;
    this.#open().release();
    this.#native = this.#inlet = undefined;
    this.#waits.run();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #expectMessage(manner: Manner): Attempted<Accepted<T>> {
    const result = this.#tryAccept(manner);
    if (result === ENDED) throw clientLeft();
    return result;
  }

  #tryAccept(manner: Manner): Attempted<Accepted<T>> | typeof ENDED {
    const native = this.#open();
    if (this.#inlet === undefined) {
      const meeting = addon.accept(
        native.id,
        this.#address,
        this.#limits,
        (manner & Manner.Park) !== 0,
      );
      if (meeting === undefined) return EMPTY;
      native.release();
      this.#inlet = openInlet(meeting.receiver, this.#codec);
      this.#native = this.#inlet.native;
    }
    const inlet = this.#inlet;
    const first = inlet.read(manner);
    if (first === EMPTY || first === LATER || first === ENDED) return first as typeof EMPTY;
    this.#native = this.#inlet = undefined;
    this.#fate = Fate.Accepted;
    return [IpcReceiver.around(inlet), first];
  }

  #open(): NativeObject {
    if (this.#native === undefined) throw closedError('IpcOneShotServer', this.#fate);
    return this.#native;
  }
}
