import type { Readable, Writable } from 'node:stream';
import { checkSignal } from '../arguments';
import { showState } from '../debug/inspect';
import type { SpawnOptions } from '../process/options';
import { timeoutOf, type WaitOptions } from '../waiting/attempt';
import type { Caller } from './caller';
import { Child } from './child';
import { Connection } from './connection';
import type { Ends } from './line';
import { Kind } from './protocol';
import type { Terms } from './request';
import type { Async, Sync, UnknownApi } from './types';

const describeMethods = (): string => '[remote methods]';

/** An object that has every method. */
function methodsOf(caller: Caller, isBlocking: boolean, options?: WaitOptions): object {
  const timeout = timeoutOf(options);
  const terms: Terms = { timeout, signal: checkSignal(options?.signal), isBlocking };
  const get = (_: object, name: string | symbol): unknown => {
    if (typeof name === 'symbol') return name === Symbol.toPrimitive ? describeMethods : undefined;
    // `await` and JSON.stringify would call these.
    if (name === 'then' || name === 'toJSON') return undefined;
    return isBlocking
      ? (...args: unknown[]) => caller.askSync(Kind.Method, 0, name, args, terms)
      : (...args: unknown[]) => caller.ask(Kind.Method, 0, name, args, terms);
  };
  return new Proxy({}, { get });
}

/**
 * The functions of another process or thread. Make one with `start` or `wrap`.
 *
 * @example
 * using parser = start<typeof import('./parser.js')>(new URL('./parser.js', import.meta.url));
 * const tree = await parser.call.parse(text, { onProgress: (done) => bar.update(done) });
 */
export class Remote<T = UnknownApi> {
  /** Each method gives a promise. Ends among its arguments move, unless the call cannot be sent. */
  readonly call: Async<T>;
  /** Each method blocks this thread until its result, even if the function is async. */
  readonly callSync: Sync<T>;
  /** Why it ended; undefined after `close()`. It never rejects. A started child has exited by then. */
  readonly ended: Promise<Error | undefined>;
  readonly #connection: Connection;
  readonly #child: Child | undefined;

  private constructor(connection: Connection, child: Child | undefined) {
    if (!(connection instanceof Connection))
      throw new TypeError('Use start() or wrap() to make a Remote.');
    this.#connection = connection;
    this.#child = child;
    this.call = methodsOf(connection.caller, false) as Async<T>;
    this.callSync = methodsOf(connection.caller, true) as Sync<T>;
    this.ended = (child ?? connection).ended;
  }

  /** @internal */
  static around<T>(connection: Connection, child?: Child): Remote<T> {
    return new Remote(connection, child);
  }

  static {
    showState(this, (remote: Remote) => {
      const { pid, closed } = remote;
      return { pid, closed, pending: remote.#connection.caller.open.size };
    });
  }

  /**
   * Calls made through the result fail with `ERR_IPC_TIMEOUT` or `signal.reason`, and then the callee's
   * signals abort. The timeout holds for each call, and for each value of a stream.
   */
  with(options: WaitOptions): Pick<Remote<T>, 'call' | 'callSync'> {
    const { caller } = this.#connection;
    return {
      call: methodsOf(caller, false, options) as Async<T>,
      callSync: methodsOf(caller, true, options) as Sync<T>,
    };
  }

  /** Undefined unless `start` made it, and its process could start. */
  get pid(): number | undefined {
    return this.#child?.handle.pid;
  }

  /** Null unless the `stdio` option of `start` makes it a pipe. */
  get stdin(): Writable | null {
    return this.#child?.handle.stdin ?? null;
  }

  /** Null unless the `stdio` option of `start` makes it a pipe. */
  get stdout(): Readable | null {
    return this.#child?.handle.stdout ?? null;
  }

  /** Null unless the `stdio` option of `start` makes it a pipe. */
  get stderr(): Readable | null {
    return this.#child?.handle.stderr ?? null;
  }

  /** True once the connection has ended, for whatever reason. */
  get closed(): boolean {
    return this.#connection.hasEnded;
  }

  /** Pending calls reject with `ERR_IPC_CLOSED`. A started child exits, or is killed after a second. */
  close(): void {
    this.#connection.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Starts a process that serves the functions that `module` exports: a URL, a package's name or a path,
 * of which a relative one starts from the working directory. Calls can be made at once. If the module
 * cannot be loaded or the process ends, they fail with the `SpawnError`.
 *
 * `timeout` and `signal` kill the process. To limit a call, use `Remote#with`.
 */
export function start<T = UnknownApi>(module: string | URL, options?: SpawnOptions): Remote<T> {
  const child = new Child(module, options);
  return Remote.around(child.connection, child);
}

/**
 * Calls what the other side gave to `expose`. It takes `ends` over, though `expose` may be given the
 * same ones, and closes them when it ends.
 *
 * @example
 * const sums = wrap<{ add(a: number, b: number): number }>(IpcServer.connect('sums'));
 */
export function wrap<T = UnknownApi>(ends: Ends): Remote<T> {
  return Remote.around(Connection.of(ends));
}
