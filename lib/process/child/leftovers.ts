// An idle process never collects garbage, so a worker runs the collector itself, for two things.
// A task may keep an end for later, and only the collector can tell which it dropped: the other side
// would wait for ever. And the memory of a large task would stay until the next one came.

import { runInNewContext } from 'node:vm';
import { now } from '../../clock';
import { startTimer } from '../../timers';
import type { Attached } from '../attachments';

const MIN_DELAY = 50;
/** Collections take at most about this share of the time. */
const MAX_SHARE = 0.05;
/** After this many ms without a task, a worker looks at its memory. */
const IDLE_DELAY = 250;
/** Less growth than this since the last collection is not worth another. */
const WORTH_BYTES = 16 * 2 ** 20;

const { memoryUsage } = process;

let delay = MIN_DELAY;
let isCollectionComing = false;
let collector: (() => void) | undefined;
/** Odd while a task runs. */
let beginsAndEnds = 0;
let isLookComing = false;
let leastBytes = 0;

function findCollector(): () => void {
  if (globalThis.gc) return globalThis.gc;
  try {
    // Required late, as it takes milliseconds to load.
    const { setFlagsFromString } = require('node:v8') as typeof import('node:v8');
    setFlagsFromString('--expose-gc');
    const gc = runInNewContext('gc') as () => void;
    setFlagsFromString('--no-expose-gc');
    return gc;
  } catch {
    // Not V8, or one with frozen flags.
    return () => {};
  }
}

function collect(): void {
  collector ??= findCollector();
  const begun = now();
  collector();
  delay = Math.max((now() - begun) / MAX_SHARE, MIN_DELAY);
}

function usedBytes(): number {
  const { heapUsed, external } = memoryUsage();
  return heapUsed + external;
}

function lookWhenIdle(): void {
  const seen = beginsAndEnds;
  isLookComing = true;
  startTimer(Math.max(IDLE_DELAY, delay), () => {
    isLookComing = false;
    if (beginsAndEnds % 2 === 1) return;
    if (beginsAndEnds !== seen) return lookWhenIdle();
    // The last string that any regular expression matched stays in `RegExp.input`.
    // A plain call would be taken for dead code by the build.
    Reflect.apply(RegExp.prototype.test, /^/, ['']);
    if (usedBytes() > leastBytes + WORTH_BYTES) {
      // Buffers are freed in the background, and count until the next collection begins.
      collect();
      collect();
      leastBytes = Infinity;
    }
    leastBytes = Math.min(leastBytes, usedBytes());
  });
}

export function noteTaskBegan(): void {
  beginsAndEnds++;
}

/** Sees to it that what the task has dropped is freed, and closed if it is among `attached`. */
export function noteTaskEnded(attached: Attached[] | undefined): void {
  beginsAndEnds++;
  if (!isLookComing) lookWhenIdle();
  if (attached === undefined || isCollectionComing || attached.every(isClosed)) return;
  isCollectionComing = true;
  startTimer(delay, collectDropped);
}

function isClosed({ closed }: Attached): boolean {
  return closed;
}

function collectDropped(): void {
  isCollectionComing = false;
  collect();
}
