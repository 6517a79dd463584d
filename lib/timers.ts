// The library's timers run on the addon's own handles in the event loop, so they keep real time
// when a test runner has replaced JavaScript's. Their callbacks have nobody's async context.

import { clearTimeout, setTimeout } from 'node:timers';
import { addon, hooks, Slot, wish } from './addon';
import { delayUntil, now } from './clock';
import { Deadlines } from './waiting/deadlines';
import { KeepAlive } from './waiting/keep-alive';

export interface Timer {
  cancel(): void;
  /** Has it keep the process alive until it fires or is cancelled. */
  ref(): this;
}

class PendingTimer extends KeepAlive implements Timer {
  index = -1;

  constructor(
    readonly deadline: number,
    readonly callback: () => void,
  ) {
    super();
  }

  cancel(): void {
    pending.remove(this);
    this.set(false);
  }

  ref(): this {
    this.set(this.index >= 0);
    return this;
  }
}

const pending = new Deadlines<PendingTimer>();
// Most timers are cancelled, so the alarm is left as it is then, and may ring for nothing.
let alarmTime = Infinity;
let alarmWithoutLibuv: NodeJS.Timeout | undefined;
let nextTurn: (() => void)[] = [];

function setAlarm(): void {
  const deadline = pending.earliest?.deadline ?? Infinity;
  if (deadline >= alarmTime) return;
  alarmTime = deadline;
  if (addon.setAlarm(delayUntil(deadline))) return;
  clearTimeout(alarmWithoutLibuv);
  alarmWithoutLibuv = setTimeout(hooks.onAlarm, delayUntil(deadline)).unref();
}

hooks.onAlarm = () => {
  alarmTime = Infinity;
  try {
    for (const time = now(); pending.earliest && pending.earliest.deadline <= time;) {
      const timer = pending.earliest;
      timer.cancel();
      timer.callback();
    }
  } finally {
    setAlarm();
  }
};

hooks.onTurn = () => {
  const callbacks = nextTurn.reverse();
  nextTurn = [];
  try {
    while (callbacks.length > 0) callbacks.pop()!();
  } finally {
    if (callbacks.length > 0) nextTurn = callbacks.reverse().concat(nextTurn);
    wish(Slot.WantsTurn, nextTurn.length > 0);
  }
};

/** Calls back once, after at least `delay` ms. At first it does not keep the process alive. */
export function startTimer(delay: number, callback: () => void): Timer {
  const timer = new PendingTimer(now() + delay, callback);
  pending.add(timer);
  setAlarm();
  return timer;
}

/** Calls back in the event loop's next turn, as setImmediate does. */
export function soon(callback: () => void): void {
  if (nextTurn.push(callback) === 1) wish(Slot.WantsTurn, true);
}
