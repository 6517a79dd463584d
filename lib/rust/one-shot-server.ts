import type { ChildProcess } from 'node:child_process';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { showState } from '../debug/inspect';
import { NativeObject } from '../ends/native-object';
import { closedError, Fate } from '../ends/transferable';
import { acceptFrom, clientLeft } from '../servers/await-child';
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
import { Inlet } from './inlet';
import { whileSending } from './outlet';
import { adopt, RustReceiver } from './receiver';
import type { ChannelType } from './settings';
import { sockets } from './sockets';

type Accepted<T> = [RustReceiver<T>, T];

let exitIsWatched = false;

/** `process.exit()` closes nothing, and would leave the socket files behind. */
function removePathsAtExit(): void {
  if (!exitIsWatched) process.once('exit', () => sockets.removeSocketPaths());
  exitIsWatched = true;
}

/**
 * A name at which exactly one other process can connect, with Rust's `IpcSender::connect`.
 *
 * @example
 * const server = rust.crate('0.23').oneShotServer(b.string);
 * const child = spawn('./helper', [server.name]);
 * const [rx, first] = await server.accept({ child });
 */
export class RustOneShotServer<T> {
  /** The path of a socket that only this user can reach. It is removed once a client has come. */
  readonly name: string;
  readonly #type: ChannelType;
  // The listener until the client has come, and from then on the client's channel.
  #listener: NativeObject | undefined;
  #inlet: Inlet | undefined;
  #fate = Fate.Closed;
  readonly #waits = new WaitQueue(() => (this.#inlet?.socket ?? this.#listener)?.id ?? 0);

  private constructor(type: ChannelType) {
    if (type?.settings === undefined) {
      throw new TypeError('Use rust.crate() to make a RustOneShotServer.');
    }
    const { id, path } = sockets.listenAtPath(resolve(tmpdir()));
    this.name = path;
    this.#type = type;
    this.#listener = new NativeObject(id, 'rustServer');
    removePathsAtExit();
  }

  /** @internal */
  static open<T>(type: ChannelType): RustOneShotServer<T> {
    return new RustOneShotServer(type);
  }

  /**
   * The client's channel and its first message, after which this server is closed. Rejects with
   * `ERR_IPC_DISCONNECTED` if the client leaves without having sent, or if `child` ends so.
   */
  accept(options?: WaitOptions & { child?: ChildProcess | undefined }): Promise<Accepted<T>> {
    if (options?.child === undefined)
      return this.#waits.wait(() => this.#expectMessage(true), options);
    return acceptFrom(options.child, this.#waits, () => this.#tryAccept(true), options);
  }

  /** As `accept`, but blocks this thread. */
  acceptSync(options?: SyncWaitOptions): Accepted<T> {
    const attempt = (): Attempted<Accepted<T>> => {
      // A pending wait may sleep on a socket that will no longer be the one to wait for.
      this.#waits.wake();
      return this.#expectMessage(false);
    };
    return block(whileSending(attempt), timeoutOf(options));
  }

  /** Whether it has been closed, or has given its client to `accept`. */
  get closed(): boolean {
    return this.#listener === undefined && this.#inlet === undefined;
  }

  /** Removes the name, and disconnects a client that has not been accepted. */
  close(): void {
    this.#listener?.release();
    this.#inlet?.shutDown();
    this.#inlet?.socket.release();
    this.#listener = this.#inlet = undefined;
    this.#waits.run();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #expectMessage(park: boolean): Attempted<Accepted<T>> {
    const result = this.#tryAccept(park);
    if (result === ENDED) throw clientLeft();
    return result;
  }

  #tryAccept(park: boolean): Attempted<Accepted<T>> | typeof ENDED {
    if (this.#listener !== undefined) {
      const { id } = this.#listener;
      const client = sockets.acceptSocket(id, park ? id : 0);
      if (client === undefined) return EMPTY;
      this.#listener.release();
      this.#listener = undefined;
      this.#inlet = new Inlet(new NativeObject(client, 'rustReceiver'), this.#type, adopt);
    }
    const inlet = this.#inlet;
    if (inlet === undefined) throw closedError('RustOneShotServer', this.#fate);
    const first = inlet.read(park);
    if (first === EMPTY || first === LATER || first === ENDED) return first as typeof EMPTY;
    this.#inlet = undefined;
    this.#fate = Fate.Accepted;
    return [RustReceiver.around(inlet), first as T];
  }

  static {
    showState(this, ({ name, closed }) => ({ name, closed }));
  }
}
