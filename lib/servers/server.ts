import { addon, type Address, type Meeting, type SenderLimits } from '../addon';
import type { EndCodec } from '../codec/identity';
import { showState } from '../debug/inspect';
import {
  addressOf,
  addressOfPath,
  connect,
  generateName,
  listen,
  type TrustOptions,
} from '../ends/address';
import { type ChannelOptions, codecOf, limitsOf } from '../ends/channel-options';
import type { NativeObject } from '../ends/native-object';
import { IpcReceiver } from '../ends/receiver';
import { IpcSender } from '../ends/sender';
import { closedError } from '../ends/transferable';
import { startTimer } from '../timers';
import {
  type Attempted,
  EMPTY,
  ENDED,
  isLimit,
  LATER,
  SHORTAGE_DELAY,
  type WaitOptions,
} from '../waiting/attempt';
import { WaitIterator } from '../waiting/iterator';
import { WaitQueue } from '../waiting/wait-queue';

/**
 * A channel each way between a server and one client. Close both ends to hang up.
 *
 * @example
 * const { tx, rx, peer } = IpcServer.connect<string, number>('counter');
 * tx.send('hello');
 * console.log(await rx.recv(), 'says process', peer.pid);
 */
export interface Connection<Out, In> {
  /** To the other side, within the `maxBacklog` and `highWaterMark` that this side chose. */
  tx: IpcSender<Out>;
  /** From the other side. */
  rx: IpcReceiver<In>;
  /**
   * The process at the other end, as the kernel tells it. Windows has no uid or gid. `pid` is 0 for
   * a process that this one cannot see, as in another container.
   */
  peer: { pid: number; uid?: number; gid?: number };
}

/**
 * `codec` serves both directions. For two, retype an end with `to()`. The limits apply to this
 * side's own `tx`, so a server's `maxBacklog` bounds what it holds for a client that never reads.
 */
export type ConnectionOptions<T> = ChannelOptions<T> & TrustOptions;

interface Place {
  /** Any text that clients know. Default: a new, unguessable one. */
  name?: string | undefined;
  /**
   * Linux only: a socket file to listen at, in place of a name. Containers that share its folder can
   * connect. A file left by a dead server is taken over, and `close()` removes it.
   */
  path?: string | undefined;
}

function connectionOf<Out, In>(
  { sender, receiver, peer }: Meeting,
  codec: EndCodec,
): Connection<Out, In> {
  return {
    tx: IpcSender.adopt(sender, codec as EndCodec<Out>),
    rx: IpcReceiver.adopt(receiver, codec as EndCodec<In>),
    peer,
  };
}

/**
 * A name at which any number of clients can connect, each to a channel in either direction.
 *
 * @example
 * using server = new IpcServer<string, number>({ name: 'counter' });
 * for await (const { tx, rx } of server) {
 *   router.route(rx, (text) => tx.send(text.length));
 * }
 */
export class IpcServer<In, Out> implements AsyncIterable<Connection<Out, In>> {
  /** What clients give to `connect`. A server with a `path` has that here, and no other name. */
  readonly name: string;
  /** The absolute path of its socket file, if it has one. */
  readonly path: string | undefined;
  readonly #address: Address;
  readonly #limits: SenderLimits;
  readonly #codec: EndCodec;
  #native: NativeObject | undefined;
  #isResting = false;
  readonly #waits = new WaitQueue(() => this.#open().id);

  static {
    showState(this, ({ name, path, closed }) => (path ? { path, closed } : { name, closed }));
  }

  /**
   * Listens at once. Throws `ERR_IPC_CONNECT` if the name is in use, or the path is taken by a live
   * server or by a file that is no socket, and `ERR_IPC_UNSUPPORTED` for a `path` outside Linux.
   */
  constructor(options?: ConnectionOptions<In | Out> & Place) {
    this.#limits = limitsOf(options);
    this.#codec = codecOf(options);
    const { name, path } = options ?? {};
    if (path === undefined) {
      this.name = name === undefined ? generateName() : name;
      this.#address = addressOf(this.name, false, options);
    } else {
      if (name !== undefined) throw new TypeError('A server has a name or a path, not both.');
      this.#address = addressOfPath(path, options);
      this.name = this.#address.name;
    }
    this.path = this.#address.path;
    this.#native = listen(this.name, this.#address);
  }

  /**
   * Connects to a server by its name, or by the `path` of its socket file. Does not wait for it to
   * accept: what is sent before that is kept.
   *
   * Throws `ERR_IPC_CONNECT` if there is no such server or its user is not trusted, and
   * `ERR_IPC_LIMIT` if too many clients are waiting.
   */
  static connect<Out, In>(
    server: string | { path: string },
    options?: ConnectionOptions<In | Out>,
  ): Connection<Out, In> {
    const limits = limitsOf(options);
    const codec = codecOf(options);
    const isPath = typeof server === 'object' && server !== null;
    const address = isPath
      ? addressOfPath(server.path, options)
      : addressOf(server, false, options);
    return connectionOf(connect(isPath ? address.name : server, address, limits), codec);
  }

  /**
   * The next client. Rejects with `ERR_IPC_CLOSED` once the server is closed. After `ERR_IPC_LIMIT`,
   * `ERR_IPC_TIMEOUT` or an abort, no client is lost.
   */
  accept(options?: WaitOptions): Promise<Connection<Out, In>> {
    return this.#waits.wait((isFirst) => this.#tryAccept(isFirst), options);
  }

  /** Ends when the server is closed, and waits out a shortage of descriptors. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Connection<Out, In>> {
    const startedOpen = !this.closed;
    return new WaitIterator<Connection<Out, In>>(this.#waits, (isFirst) => {
      if (this.closed && startedOpen) return ENDED;
      try {
        return this.#tryAccept(isFirst);
      } catch (error) {
        if (isLimit(error)) return EMPTY;
        throw error;
      }
    });
  }

  /** Lets a pending `accept` keep the process alive, as it does by default. */
  ref(): this {
    this.#waits.setReferenced(true);
    return this;
  }

  /** Lets the process end although an `accept` is pending. */
  unref(): this {
    this.#waits.setReferenced(false);
    return this;
  }

  /** True after `close()`. */
  get closed(): boolean {
    return this.#native === undefined;
  }

  /** Frees the name or file, and disconnects clients not yet accepted. Accepted ones go on. */
  close(): void {
    this.#native?.release();
    this.#native = undefined;
    this.#waits.run();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #tryAccept(isFirst: boolean): Attempted<Connection<Out, In>> {
    const { id } = this.#open();
    if (this.#isResting) return EMPTY;
    if (isFirst && addon.turnIsOver()) return LATER;
    try {
      const meeting = addon.accept(id, this.#address, this.#limits, true);
      return meeting ? connectionOf(meeting, this.#codec) : EMPTY;
    } catch (error) {
      if (isLimit(error)) this.#rest();
      throw error;
    }
  }

  #rest(): void {
    this.#isResting = true;
    startTimer(SHORTAGE_DELAY, () => {
      this.#isResting = false;
      this.#waits.wake();
    });
  }

  #open(): NativeObject {
    if (this.#native === undefined) throw closedError('IpcServer');
    return this.#native;
  }
}
