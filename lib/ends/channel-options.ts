import type { SenderLimits } from '../addon';
import { checkOptions, checkRange } from '../arguments';
import type { Codec } from '../codec/codec';
import { type EndCodec, resolveCodec, STRUCTURED } from '../codec/identity';

export interface ChannelOptions<T> {
  /** Default: structured values. */
  codec?: Codec<T> | undefined;
  /** Unread bytes above which `ready()` waits. Default: 1 MiB. */
  highWaterMark?: number | undefined;
  /** Unread bytes above which `send()` throws `ERR_IPC_LIMIT`. Default: 2 GiB. May be Infinity. */
  maxBacklog?: number | undefined;
}

const DEFAULT_HIGH_WATER_MARK = 2 ** 20;
const DEFAULT_MAX_BACKLOG = 2 ** 31;

function byteCount(name: string, value: number): number {
  return Math.min(Math.floor(checkRange(name, value, 0, Infinity)), Number.MAX_SAFE_INTEGER);
}

export function limitsOf(options: Omit<ChannelOptions<never>, 'codec'> | undefined): SenderLimits {
  checkOptions(options);
  const { maxBacklog = DEFAULT_MAX_BACKLOG, highWaterMark } = options ?? {};
  const backlog = byteCount('maxBacklog', maxBacklog);
  return {
    maxBacklog: backlog,
    // By default, a sender that awaits ready() is held back before it meets a low maxBacklog.
    highWaterMark:
      highWaterMark === undefined
        ? Math.min(DEFAULT_HIGH_WATER_MARK, Math.floor(backlog / 2))
        : byteCount('highWaterMark', highWaterMark),
  };
}

export function codecOf<T>(options: ChannelOptions<T> | undefined): EndCodec<T> {
  return options?.codec === undefined ? (STRUCTURED as EndCodec<T>) : resolveCodec(options.codec);
}
