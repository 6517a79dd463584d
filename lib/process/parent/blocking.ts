// Serves this thread's processes while `joinSync` keeps the event loop from doing so. It takes
// nothing from that loop: Node still reaps each child, in its next turn.

import { now } from '../../clock';
import { Replies } from './replies';
import { processes, Runner } from './runner';

/** How often, in ms, to look at a process that has no channel to tell of its end. */
const START_INTERVAL = 20;
const EXIT_INTERVAL = 0.25;

/** Serves every process until `isDone`. False if `deadline` comes first. */
export function blockUntil(isDone: () => boolean, deadline: number): boolean {
  const never = new Int32Array(new SharedArrayBuffer(4));
  let exitAwaitedSince = Infinity;
  while (!isDone()) {
    for (const each of [...processes]) each.look();
    if (isDone()) break;
    const time = now();
    if (time >= deadline) return false;

    const own = [...processes].filter((each) => each instanceof Runner);
    const open = own.map(({ replies }) => replies).filter(({ isOpen }) => isOpen);
    let until = own.reduce((soonest, runner) => Math.min(soonest, runner.dueAt), deadline);
    // Those of another copy of the package can only be looked at.
    if (own.length < processes.size || own.some(({ life }) => life.phase !== 'serving')) {
      until = Math.min(until, time + START_INTERVAL);
    }
    exitAwaitedSince = open.length < own.length ? Math.min(exitAwaitedSince, time) : Infinity;
    if (exitAwaitedSince <= time) {
      until = Math.min(until, time + EXIT_INTERVAL + (time - exitAwaitedSince) / 8);
    }
    const timeout = Math.max(until - time, 0);
    if (open.length > 0) Replies.block(open, timeout);
    else Atomics.wait(never, 0, 0, timeout);
  }
  return true;
}
