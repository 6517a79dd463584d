// The caller's side of a generator. Each step is a request, and nothing is read ahead: a generator
// that was sent on to a value that never comes could not be made to run its `finally`.

import { Kind } from './protocol';
import type { Request, Terms } from './request';
import { dropUnsent } from './unsent';

type Step = IteratorResult<unknown>;
type StepName = 'next' | 'return' | 'throw';

type Ask<R> = (kind: Kind.Step, of: number, name: StepName, args: unknown[], terms: Terms) => R;

/** What a stream needs of the side that asked for it. */
interface Caller {
  readonly open: ReadonlyMap<number, Request>;
  ask: Ask<Promise<unknown>>;
  askSync: Ask<unknown>;
  release(request: Request): void;
}

/** What Node's own iterators inherit: `Symbol.iterator`, and such helpers as the runtime has. */
const iteratorPrototype: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));

const dropped = new FinalizationRegistry<() => void>((release) => release());

class Stream {
  readonly #caller: Caller;
  readonly #request: Request;
  readonly #terms: Terms;

  constructor(caller: Caller, request: Request) {
    this.#caller = caller;
    this.#request = request;
    // The request itself goes on listening to the signal.
    request.steps = new Set();
    this.#terms = { ...request.terms, signal: undefined, group: request.steps, stream: request };
    dropped.register(this, caller.release.bind(caller, request));
  }

  async step(name: StepName, args: unknown[]): Promise<Step> {
    if (!this.#isOpen) return this.#afterEnd(name, args[0]);
    try {
      return this.#took(
        name,
        await this.#caller.ask(Kind.Step, this.#request.id, name, args, this.#terms),
      );
    } catch (error) {
      this.#caller.release(this.#request);
      throw error;
    }
  }

  stepSync(name: StepName, args: unknown[]): Step {
    if (!this.#isOpen) return this.#afterEnd(name, args[0]);
    try {
      return this.#took(
        name,
        this.#caller.askSync(Kind.Step, this.#request.id, name, args, this.#terms),
      );
    } catch (error) {
      this.#caller.release(this.#request);
      throw error;
    }
  }

  get #isOpen(): boolean {
    return this.#caller.open.has(this.#request.id);
  }

  #took(name: StepName, result: unknown): Step {
    const { value, done } = result as Step;
    if (done || name === 'return') this.#caller.release(this.#request);
    return { value, done } as Step;
  }

  /** A stream that was cut short must never look complete. */
  #afterEnd(name: StepName, value: unknown): Step {
    if (name === 'throw') throw value;
    if (name === 'return') return { value, done: true };
    dropUnsent(value);
    if (this.#request.failure) throw this.#request.failure.reason;
    return { value: undefined, done: true };
  }
}

/** A generator of the kind that suits how `request` was made. */
export function streamOf(caller: Caller, request: Request): object {
  const stream = new Stream(caller, request);
  const { isBlocking } = request.terms;
  const stepper =
    (name: StepName) =>
    (...args: unknown[]) =>
      isBlocking ? stream.stepSync(name, args) : stream.step(name, args);
  const steps = { next: stepper('next'), return: stepper('return'), throw: stepper('throw') };
  if (isBlocking) return { __proto__: iteratorPrototype, ...steps, [Symbol.dispose]: steps.return };
  const generator: object = {
    ...steps,
    [Symbol.asyncIterator]: () => generator,
    [Symbol.asyncDispose]: steps.return,
  };
  return generator;
}
