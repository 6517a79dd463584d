import { now } from '../../clock';
import type { ExitReason } from '../events';

export type Phase =
  /** It has not run `init` yet. Jobs can be sent to it already. */
  | 'starting'
  | 'serving'
  /** It takes no more jobs, and is told to exit once it has none. */
  | 'draining'
  /** A one-off process that stays after its answer, until its piped output has been read. */
  | 'lingering'
  /** It was told to exit, was killed or has closed its line. Only its exit is awaited. */
  | 'ending'
  | 'ended';

type Event = 'ready' | 'retire' | 'linger' | 'end' | 'exit';

/** An event that a phase does not list changes nothing: news from a process can always be late. */
const NEXT: Record<Phase, Partial<Record<Event, Phase>>> = {
  starting: { ready: 'serving', retire: 'draining', end: 'ending', exit: 'ended' },
  serving: { retire: 'draining', linger: 'lingering', end: 'ending', exit: 'ended' },
  draining: { linger: 'lingering', end: 'ending', exit: 'ended' },
  lingering: { end: 'ending', exit: 'ended' },
  ending: { exit: 'ended' },
  ended: {},
};

/** Where a process is in its life, as far as its parent knows. */
export class Life {
  #phase: Phase = 'starting';
  #reason: ExitReason | undefined;
  #readyAt: number | undefined;

  get phase(): Phase {
    return this.#phase;
  }

  get takesJobs(): boolean {
    return this.#phase === 'serving' || this.#phase === 'starting';
  }

  /** When it had run `init`, if it ever has. */
  get readyAt(): number | undefined {
    return this.#readyAt;
  }

  /** The first reason that it was given to go. A process that goes without one has crashed. */
  get reason(): ExitReason {
    return this.#reason ?? 'crashed';
  }

  /** True if the phase changed. */
  on(event: Event, reason?: ExitReason): boolean {
    if (event === 'ready') this.#readyAt ??= now();
    const next = NEXT[this.#phase][event];
    if (next === undefined) return false;
    this.#phase = next;
    this.#reason ??= reason;
    return true;
  }
}
