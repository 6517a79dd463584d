import { poll } from '../addon';
import { MAX_DELAY, now } from '../clock';
import { type Attempted, EMPTY, LATER, timedOut } from './attempt';

// `worker.terminate()` can only stop JavaScript, so a worker comes back to it this often, in ms.
const WORKER_POLL = 100;

function longestSleep(sleptSoFar: number): number {
  if (sleptSoFar < WORKER_POLL) return WORKER_POLL;
  // Required late, as it takes milliseconds to load.
  const { isMainThread } = require('node:worker_threads') as typeof import('node:worker_threads');
  return isMainThread ? MAX_DELAY : WORKER_POLL;
}

/** Blocks this thread until `attempt` gives a result. It is told whether it may spin. */
export function block<T>(attempt: (maySpin: boolean) => Attempted<T>, timeout: number): T {
  let result = attempt(timeout > 0);
  if (result !== EMPTY && result !== LATER) return result;
  const start = now();
  for (let isLastTry = false; result === EMPTY || result === LATER; result = attempt(false)) {
    if (isLastTry) throw timedOut(timeout);
    const waited = now() - start;
    const left = Math.max(timeout - waited, 0);
    isLastTry = left === 0;
    poll(result === LATER ? 0 : Math.min(Math.ceil(left), longestSleep(waited)));
  }
  return result;
}
