// Node warns of a leak at a signal's eleventh listener, so all who wait on a signal share one.

import { addAbortListener } from 'node:events';

class Listeners extends Set<() => void> {
  readonly onAbort = (): void => {
    for (const listener of this) if (this.delete(listener)) listener();
  };
}

const bySignal = new WeakMap<AbortSignal, Listeners>();

/** Calls back once if `signal` aborts from now on. Gives the function that stops listening. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const listeners = bySignal.get(signal) ?? new Listeners();
  if (listeners.size === 0) {
    bySignal.set(signal, listeners);
    // Unlike a plain listener, it is called even if an earlier one stops the event.
    if (!signal.aborted) addAbortListener(signal, listeners.onAbort);
  }
  // One of its own, as the same callback may be given twice.
  const listener = (): void => callback();
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) {
      signal.removeEventListener('abort', listeners.onAbort);
    }
  };
}
