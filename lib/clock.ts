import { addon } from './addon';

/** The longest that a timer or a poll can wait in one go, in ms. */
export const MAX_DELAY = 2 ** 31 - 1;

/** Milliseconds on a monotonic clock that all processes share, and no fake timers can stop. */
export const { now } = addon;

/** The delay for a timer that is due at `deadline`. A far one has to be reached in steps. */
export function delayUntil(deadline: number): number {
  return Math.min(Math.max(Math.ceil(deadline - now()), 1), MAX_DELAY);
}
