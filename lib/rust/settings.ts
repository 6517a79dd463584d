import { checkOptions, checkRange } from '../arguments';
import { type Limits, settingsFrom } from '../codec/serde/options';
import type { AnySchema } from '../codec/serde/schema';
import { type Dialect, dialectOf } from './dialect';

/** The limits of the schemas, whose `limit` also bounds a bytes channel's message, and two more. */
export interface CrateOptions extends Limits {
  /** The most bytes that may wait in this process for room in one channel. Default 2 GiB. */
  maxBacklog?: number | undefined;
  /** The most bytes of regions that are copied for one received message. Default 4 GiB. */
  maxRegionBytes?: number | undefined;
}

/** What all ends of one `rust.crate()` have in common, those that arrive in messages too. */
export interface Settings {
  readonly version: string;
  readonly dialect: Dialect;
  readonly limits: Limits;
  readonly maxMessageBytes: number;
  readonly maxBacklog: number;
  readonly maxRegionBytes: number;
}

export interface ChannelType {
  readonly settings: Settings;
  /** Undefined for a bytes channel. */
  readonly schema: AnySchema | undefined;
}

function byteLimit(name: string, value: unknown, fallback: number, ceiling: number): number {
  return value === undefined ? fallback : Math.min(checkRange(name, value, 0, Infinity), ceiling);
}

export function settingsOf(version: string, options: CrateOptions | undefined): Settings {
  const dialect = dialectOf(version);
  checkOptions(options);
  const { maxBacklog, maxRegionBytes, ...limits } = options ?? {};
  return {
    version,
    dialect,
    limits,
    maxMessageBytes: settingsFrom(dialect.format, limits).limit,
    maxBacklog: byteLimit('maxBacklog', maxBacklog, 2 ** 31, Infinity),
    maxRegionBytes: byteLimit('maxRegionBytes', maxRegionBytes, 2 ** 32, 2 ** 40),
  };
}
