export type SpawnErrorCode =
  | 'ERR_SPAWN_TIMEOUT'
  | 'ERR_SPAWN_KILLED'
  | 'ERR_SPAWN_CRASHED'
  | 'ERR_SPAWN_LOAD'
  | 'ERR_SPAWN_POOL_CLOSED'
  | 'ERR_SPAWN_QUEUE_FULL';

export interface SpawnErrorDetails {
  exitCode?: number | null | undefined;
  signal?: string | null | undefined;
  cause?: unknown;
}

/**
 * The work did not get to return or throw. `code` names the cause.
 *
 * @example
 * try {
 *   await spawn(parse, [text], { timeout: 1000 }).join();
 * } catch (error) {
 *   if (error instanceof SpawnError) console.log(error.code, error.exitCode, error.signal);
 * }
 */
export class SpawnError extends Error {
  /** The cause, for programs. The message may change between versions. */
  readonly code: SpawnErrorCode;
  /** The exit code of the process, if it ended by itself. */
  readonly exitCode: number | null;
  /** The signal that ended the process, if one did. */
  readonly signal: string | null;

  constructor(code: SpawnErrorCode, message: string, details: SpawnErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.exitCode = details.exitCode ?? null;
    this.signal = details.signal ?? null;
  }

  static {
    // Assigning would throw where Error.prototype is frozen.
    const name = { value: 'SpawnError', writable: true, configurable: true };
    Object.defineProperty(this.prototype, 'name', name);
  }
}

/** @internal What a thrown value has to say, whatever it is. */
export function messageOf(thrown: unknown): string {
  try {
    const { message } = Object(thrown) as { message?: unknown };
    return typeof message === 'string' ? message : String(thrown);
  } catch {
    return 'a value that cannot be shown';
  }
}

/** @internal */
export function codeOf(thrown: unknown): unknown {
  return (thrown as { code?: unknown } | null | undefined)?.code;
}

/** @internal Has a codec's error call the part of a message at `prefix` by the user's `name`. */
export function renamePath(thrown: unknown, prefix: string, name: string): unknown {
  const error = thrown as Record<string, unknown> | undefined;
  const path = String(codeOf(error)).startsWith('ERR_IPC_') && error!.path;
  if (typeof path !== 'string' || !path.startsWith(prefix)) return thrown;
  for (const key of ['stack', 'message']) {
    Reflect.set(error!, key, String(error![key]).replace(`at ${prefix}`, `at ${name}`));
  }
  Reflect.set(error!, 'path', name + path.slice(prefix.length));
  return thrown;
}
