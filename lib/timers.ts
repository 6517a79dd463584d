import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { delayUntil, now } from './clock';

export interface Timer {
  cancel(): void;
  /** Has it keep the process alive until it fires or is cancelled. */
  ref(): this;
}

/** Calls back once, after at least `delay` ms of real time. */
export function startTimer(delay: number, callback: () => void): Timer {
  const deadline = now() + delay;
  let isReferenced = false;
  let step = takeStep();
  function takeStep(): NodeJS.Timeout {
    const onTime = (): void => (now() < deadline ? void (step = takeStep()) : callback());
    const timeout = setTimeout(onTime, delayUntil(deadline));
    return isReferenced ? timeout : timeout.unref();
  }
  return {
    cancel: () => clearTimeout(step),
    ref() {
      isReferenced = true;
      step.ref();
      return this;
    },
  };
}

/** Calls back in the event loop's next turn. */
export function soon(callback: () => void): void {
  setImmediate(callback);
}
