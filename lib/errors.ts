export type IpcErrorCode =
  | 'ERR_IPC_DISCONNECTED'
  | 'ERR_IPC_CLOSED'
  | 'ERR_IPC_TIMEOUT'
  | 'ERR_IPC_ENCODE'
  | 'ERR_IPC_DECODE'
  | 'ERR_IPC_CODEC_MISMATCH'
  | 'ERR_IPC_CONNECT'
  | 'ERR_IPC_LIMIT'
  | 'ERR_IPC_PROTOCOL'
  | 'ERR_IPC_UNSUPPORTED'
  | 'ERR_IPC_OS'
  | 'ERR_RPC_NO_METHOD';

export interface IpcErrorDetails {
  cause?: unknown;
  errno?: number;
  syscall?: string;
  path?: string;
  offset?: number;
  byteLength?: number;
}

const brand = Symbol.for('ipc-channel.IpcError');

/**
 * Every failure of a channel or codec. `code` names the cause.
 *
 * @example
 * try {
 *   await rx.recv({ timeout: 1000 });
 * } catch (error) {
 *   if (!(error instanceof IpcError) || error.code !== 'ERR_IPC_TIMEOUT') throw error;
 * }
 */
export class IpcError extends Error {
  readonly code: IpcErrorCode;
  /** The system's error number, if a system call failed. */
  declare readonly errno?: number;
  /** The system call that failed. */
  declare readonly syscall?: string;
  /** Where in the value a codec failed, such as `value.rows[2].name`. */
  declare readonly path?: string;
  /** Where in the bytes decoding failed. */
  declare readonly offset?: number;
  /** The room that a message needs, if it did not fit the target of `recvInto`. */
  declare readonly byteLength?: number;

  constructor(code: IpcErrorCode, message: string, details: IpcErrorDetails = {}) {
    const { cause, ...fields } = details;
    super(message, 'cause' in details ? { cause } : undefined);
    this.code = code;
    Object.assign(this, fields);
  }

  static {
    // An assignment would throw where Error.prototype is frozen.
    Object.defineProperties(this.prototype, {
      name: { value: 'IpcError', writable: true, configurable: true },
      [brand]: { value: true },
    });
    // A second copy of the package, such as an inlined bincode, has a class of its own.
    Object.defineProperty(this, Symbol.hasInstance, {
      value(this: typeof IpcError, value: unknown): boolean {
        if (this !== IpcError) return Function.prototype[Symbol.hasInstance].call(this, value);
        return typeof value === 'object' && value !== null && brand in value;
      },
    });
  }
}

/** @internal */
export const BUNDLING_ADVICE =
  'If a bundler inlined ipc-channel, mark it as external (esbuild: --external:ipc-channel) ' +
  'and install it beside the bundle.';
