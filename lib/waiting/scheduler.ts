// Runs this thread's asynchronous work when the addon has news for it. Nothing here spins: the
// addon does that, once these tasks and every promise job that they led to have run.

import { hooks, poll, Slot, takeWoken, wish } from '../addon';

export interface Task {
  /** The scheduler's own. It starts as false. */
  isScheduled: boolean;
  run(): void;
}

export interface Sleeper {
  /** May be called inside a synchronous wait, so it must not run users' code. */
  wake(): void;
}

// Arrays that keep their size: a Map or a Set that is emptied on every wake-up rehashes as often.
const sleepersById: (Sleeper | Sleeper[] | undefined)[] = [];
const runnable = { tasks: [] as (Task | undefined)[], first: 0, end: 0 };

/** Wakes `sleeper` once, when the native object that was just parked has news. */
export function sleepOn(id: number, sleeper: Sleeper): void {
  const others = sleepersById[id];
  if (others === undefined || others === sleeper) sleepersById[id] = sleeper;
  else if (!Array.isArray(others)) sleepersById[id] = [others, sleeper];
  else if (!others.includes(sleeper)) others.push(sleeper);
}

export function stopSleeping(id: number, sleeper: Sleeper): void {
  const all = sleepersById[id];
  if (all === sleeper) sleepersById[id] = undefined;
  else if (Array.isArray(all)) sleepersById[id] = all.filter((other) => other !== sleeper);
}

export function forgetSleepers(id: number): void {
  sleepersById[id] &&= undefined;
}

/** Wakes whoever the addon has news for so far. */
export function wakeSleepers(): void {
  for (let id; (id = takeWoken()) !== 0;) {
    const woken = sleepersById[id];
    if (woken === undefined) continue;
    sleepersById[id] = undefined;
    if (Array.isArray(woken)) for (const sleeper of woken) sleeper.wake();
    else woken.wake();
  }
}

/** Wakes whoever has news by now, even if the event loop has not noticed. It asks the kernel. */
export function lookForNews(): void {
  poll(0);
  wakeSleepers();
}

/** Runs `task` from the event loop. */
export function schedule(task: Task): void {
  if (task.isScheduled) return;
  task.isScheduled = true;
  runnable.tasks[runnable.end++] = task;
  wish(Slot.HasTasks, true);
}

hooks.onWork = () => {
  wakeSleepers();
  const { tasks } = runnable;
  try {
    // A task that schedules itself again waits, so that the addon can end the turn.
    for (const { end } = runnable; runnable.first < Math.min(end, runnable.end);) {
      const task = tasks[runnable.first]!;
      tasks[runnable.first++] = undefined;
      task.isScheduled = false;
      task.run();
    }
  } finally {
    const { first, end } = runnable;
    for (let from = first; first > 0 && from < end; from++) {
      tasks[from - first] = tasks[from];
      tasks[from] = undefined;
    }
    runnable.first = 0;
    runnable.end = end - first;
    wish(Slot.HasTasks, end > first);
  }
};
