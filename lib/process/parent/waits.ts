import { IpcError } from '../../errors';
import { startTimer } from '../../timers';
import { onAbort } from '../../waiting/signals';
import { failWait } from '../../waiting/waiter-stack';

export interface Wait {
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

export function waitRanOut(timeout: number): IpcError {
  const message = `The wait ran out after ${timeout} ms. The work goes on and can be joined again.`;
  return new IpcError('ERR_IPC_TIMEOUT', message);
}

/** Promises that wait for one thing, each until its own timeout or abort. It keeps nothing alive. */
export class Waits {
  /** Oldest first, each with the way to stop its timer and listener. */
  readonly #pending = new Map<Wait, () => void>();
  readonly #look: () => void;

  /** `look` is the last chance to settle a wait, and is called again when one has given up. */
  constructor(look: () => void) {
    this.#look = look;
  }

  get size(): number {
    return this.#pending.size;
  }

  add(timeout: number, signal: AbortSignal | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const wait = { resolve, reject };
      const giveUp = (fail: () => void) => (): void => {
        // What came in time counts, even if the event loop was too busy to notice.
        this.#look();
        if (!this.#remove(wait)) return;
        fail();
        this.#look();
      };
      const onTime = giveUp(() => failWait(resolve, waitRanOut(timeout)));
      const timer = timeout === Infinity ? undefined : startTimer(timeout, onTime);
      const stopListening =
        signal &&
        onAbort(
          signal,
          giveUp(() => reject(signal.reason)),
        );
      this.#pending.set(wait, () => (timer?.cancel(), stopListening?.()));
    });
  }

  /** Removes up to `limit` of the oldest, for the caller to settle. */
  take(limit = Infinity): Wait[] {
    const taken: Wait[] = [];
    for (const wait of this.#pending.keys()) {
      if (taken.length >= limit) break;
      this.#remove(wait);
      taken.push(wait);
    }
    return taken;
  }

  #remove(wait: Wait): boolean {
    this.#pending.get(wait)?.();
    return this.#pending.delete(wait);
  }
}
