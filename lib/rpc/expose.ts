import { AsyncResource } from 'node:async_hooks';
import { checkInteger, checkOptions, wrongType } from '../arguments';
import { showState } from '../debug/inspect';
import { Connection } from './connection';
import type { Ends } from './line';
import { Methods } from './methods';
import { Limit } from './protocol';

export interface ExposeOptions {
  /** Running calls and open streams, above which a call fails with `ERR_IPC_LIMIT`. Default: 131,072. */
  maxCalls?: number | undefined;
}

/**
 * An API that is being served on one connection.
 *
 * @example
 * const exposed = expose(api, connection);
 * console.log('A client has left:', await exposed.ended);
 */
export class Exposed {
  /** Why the connection ended; undefined after `close()`. It never rejects. */
  readonly ended: Promise<Error | undefined>;
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
    this.ended = connection.ended;
  }

  static {
    showState(this, ({ closed }) => ({ closed }));
  }

  /** Keeps the process alive until the connection ends, as it does by default. */
  ref(): this {
    this.#connection.keepServing(true);
    return this;
  }

  /** Lets the process exit although the other side is still there. */
  unref(): this {
    this.#connection.keepServing(false);
    return this;
  }

  /** True once the connection has ended, for whatever reason. */
  get closed(): boolean {
    return this.#connection.hasEnded;
  }

  /** Closes both ends. Running calls have their signals aborted, and fail with `ERR_IPC_DISCONNECTED`. */
  close(): void {
    this.#connection.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Serves the methods of `api`, an object, a class instance or a module, to a `wrap` on the other side.
 * It takes `ends` over, though `wrap` may be given the same ones, and closes them when it ends.
 *
 * @example
 * for await (const connection of new IpcServer({ name: 'sums' })) {
 *   expose({ add: (a: number, b: number) => a + b }, connection);
 * }
 */
export function expose(api: object, ends: Ends, options?: ExposeOptions): Exposed {
  if (Object(api) !== api) throw wrongType('api', 'an object', api);
  if (api instanceof Promise) throw new TypeError('api must not be a promise. Await it first.');
  checkOptions(options);
  const { maxCalls = Limit.RunningCalls } = options ?? {};
  checkInteger('maxCalls', maxCalls, 1, 10 * Limit.PendingCalls);
  const methods = new Methods(api);
  const connection = Connection.of(ends);
  if (connection.callee.service) throw new TypeError('These ends already serve an API.');
  connection.callee.service = { methods, scope: new AsyncResource('IpcExposed'), maxCalls };
  return new Exposed(connection).ref();
}
