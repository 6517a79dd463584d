import { AsyncResource } from 'node:async_hooks';
import type { Readable } from 'node:stream';
import { IpcError } from '../errors';
import { discard } from '../process/attachments';
import type { Caller } from './caller';
import { type AnyIterator, isNodeStream, iteratorOf } from './iterators';
import type { Line } from './line';
import { borrow } from './loans';
import { type Callable, Methods } from './methods';
import {
  argumentsOf,
  ignore,
  Kind,
  Limit,
  malformed,
  type Message,
  overLimit,
  released,
  relocate,
} from './protocol';
import type { Request, Terms } from './request';
import { dropArguments, dropUnsent } from './unsent';

/** How many requests of one sort are under way. */
interface Tally {
  count: number;
}

/** A request of the other side. It is listed only if more may be heard of it. */
class Task {
  readonly id: number;
  readonly tally: Tally;
  isCounted = false;
  isOver = false;
  isRunning = false;
  /** A call's own async context, so that what it enters reaches no other. */
  scope: AsyncResource | undefined = undefined;
  controllers: AbortController[] | undefined = undefined;
  /** Its calls to callbacks that are still open. */
  callbacks: Set<Request> | undefined = undefined;
  /** What it returned, until that has finished. */
  iterator: AnyIterator | undefined = undefined;
  /** The Node stream behind `iterator`, which looks after it only once it has been stepped. */
  source: Readable | undefined = undefined;

  constructor(id: number, tally: Tally) {
    this.id = id;
    this.tally = tally;
  }

  setCounted(isCounted: boolean): void {
    this.tally.count += +isCounted - +this.isCounted;
    this.isCounted = isCounted;
  }

  /** Runs the user's code that belongs to this request. */
  enter<R>(action: () => R): R {
    return this.scope ? this.scope.runInAsyncScope(action) : action();
  }
}

/** What this side serves. */
export interface Service {
  methods: Methods;
  /** The async context in which each call starts. */
  scope: AsyncResource;
  maxCalls: number;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

const newScope = (): AsyncResource => new AsyncResource('IpcCall');

async function takeStep(task: Task, name: keyof AnyIterator, value?: unknown): Promise<unknown> {
  const { iterator } = task;
  if (name === 'return') task.iterator = undefined;
  if (iterator?.[name] === undefined) {
    if (name === 'throw') throw value;
    return { value: name === 'return' ? value : undefined, done: true };
  }
  const step = await iterator[name](value);
  if (step.done) task.iterator = undefined;
  if (step.done && name === 'next') task.source = undefined;
  return { value: step.value, done: Boolean(step.done) };
}

/** The requests that the other side has made on one connection. */
export class Callee {
  service: Service | undefined;
  /** How many answers have ever had to wait for the event loop. */
  promisedCount = 0;
  /** How many blocking calls on this connection are under way. */
  blockingDepth = 0;
  readonly #line: Line;
  readonly #caller: Caller;
  readonly #tasks = new Map<number, Task>();
  readonly #calls: Tally = { count: 0 };
  // Steps and callbacks have room of their own, so that the calls that fill `maxCalls` can finish.
  readonly #others: Tally = { count: 0 };
  // Work that was given up still counts, or cancelling would get round the limit. It ends when its
  // promise settles or is collected.
  readonly #orphans = new FinalizationRegistry<Tally>((tally) => tally.count--);

  constructor(line: Line, caller: Caller) {
    this.#line = line;
    this.#caller = caller;
  }

  takeRequest(message: Message): void {
    const { id, loans } = message;
    if (this.#tasks.size > 0 && this.#tasks.has(id)) throw malformed('two calls of one number');
    const args = argumentsOf(message);
    // Nobody could read the value, and the end of the connection will close the stream.
    if (message.kind === Kind.Step && this.#line.isDeaf) return discard(message);
    const tally = message.kind === Kind.Method ? this.#calls : this.#others;
    let target: Callable;
    try {
      this.#checkRoom(tally);
      target = this.#find(message);
    } catch (error) {
      discard(message);
      return void this.#line.tell(Kind.Threw, id, error);
    }
    const task = new Task(id, tally);
    if (loans !== undefined) this.#borrow(task, args, loans);
    try {
      const result = tally === this.#calls ? this.#call(task, target, args) : target(...args);
      if (!isThenable(result)) return this.#answer(task, result);
      this.promisedCount++;
      if (task.isOver) this.#adoptOrphan(task);
      else this.#list(task);
      task.isRunning = true;
      Promise.resolve(result).then(
        (value) => this.#answer(task, value),
        (error) => this.#answerError(task, error),
      );
    } catch (error) {
      this.#answerError(task, error);
    }
  }

  takeNews(message: Message): void {
    const { kind, id, name, value } = message;
    const task = this.#tasks.get(id);
    if (task === undefined) discard(message);
    else if (kind === Kind.Cancel) this.#cancel(task, value);
    else if (kind === Kind.Release) this.#close(task);
    else if (typeof name === 'number') task.enter(() => task.controllers?.[name]?.abort(value));
  }

  /** The caller is gone. */
  end(reason: unknown): void {
    for (const task of this.#tasks.values()) this.#cancel(task, reason);
  }

  #call(task: Task, method: Callable, args: unknown[]): unknown {
    const { scope, methods } = this.service!;
    task.scope = scope.runInAsyncScope(newScope);
    return task.scope.runInAsyncScope(method, methods.api, ...args);
  }

  #borrow(task: Task, args: unknown[], loans: unknown): void {
    const group = (task.callbacks = new Set());
    const terms: Terms = { timeout: Infinity, signal: undefined, isBlocking: false, group };
    task.controllers = borrow(args, loans, (number) => (...given: unknown[]) => {
      if (task.isOver) dropArguments(given);
      const answer = task.isOver
        ? Promise.reject(released('callback'))
        : this.#caller.ask(Kind.Callback, task.id, number, given, terms);
      // Many are never awaited, and the other side must not be able to end this process.
      answer.catch(ignore);
      return answer;
    });
    this.#list(task);
  }

  #list(task: Task): void {
    this.#tasks.set(task.id, task);
    task.setCounted(true);
  }

  #checkRoom(tally: Tally): void {
    const isCall = tally === this.#calls;
    const max = isCall && this.service ? this.service.maxCalls : Limit.RunningCalls;
    if (tally.count < max) return;
    const what = isCall ? 'calls and open streams' : 'callbacks and steps of streams';
    throw overLimit(max, `running ${what} on one connection`);
  }

  #find({ kind, of, name }: Message): Callable {
    if (kind === Kind.Method && typeof name === 'string') {
      return (this.service?.methods ?? new Methods({})).get(name);
    }
    if (kind === Kind.Callback && typeof name === 'number') return this.#findCallback(of, name);
    if (kind === Kind.Step && (name === 'next' || name === 'return' || name === 'throw')) {
      const task = this.#tasks.get(of as number);
      if (task === undefined) throw released('stream');
      return (value) => task.enter(() => takeStep(task, name, value));
    }
    throw malformed('a call that names nothing');
  }

  #findCallback(of: unknown, number: number): Callable {
    const request = this.#caller.open.get(of as number);
    const { item, holder } = request?.lent?.[number] ?? {};
    if (typeof item !== 'function') throw released('callback');
    return (...args) => {
      const result = request!.scope!.runInAsyncScope(item as Callable, holder, ...args);
      const isBlocked = request!.terms.isBlocking && this.blockingDepth > 0;
      if (!isBlocked || !isThenable(result)) return result;
      const message =
        'The callback of a blocking call returned a promise, which cannot settle while its ' +
        'thread is blocked. Use call in place of callSync.';
      Promise.resolve(result).catch(ignore);
      throw new IpcError('ERR_IPC_UNSUPPORTED', message);
    };
  }

  #answer(task: Task, value: unknown): void {
    const { id } = task;
    try {
      task.iterator = iteratorOf(value);
      // The first step throws such an error.
      if (task.iterator !== undefined && isNodeStream(value))
        (task.source = value).on('error', ignore);
      if (task.iterator !== undefined && !task.isOver) {
        task.isRunning = false;
        this.#list(task);
        return void this.#line.send({ kind: Kind.Streaming, id });
      }
      const isSent = !task.isOver && this.#line.send({ kind: Kind.Returned, id, value });
      if (!isSent && task.iterator === undefined) dropUnsent(value);
      this.#finish(task);
    } catch (error) {
      this.#answerError(task, relocate(error));
    }
  }

  #answerError(task: Task, error: unknown): void {
    if (task.isOver || !this.#line.tell(Kind.Threw, task.id, error)) dropUnsent(error);
    this.#finish(task);
  }

  #finish(task: Task): void {
    if (task.isOver) this.#orphans.unregister(task);
    task.isRunning = false;
    this.#close(task);
  }

  #cancel(task: Task, reason: unknown): void {
    const { controllers } = task;
    this.#close(task);
    task.callbacks?.forEach((request) => this.#caller.cancel(request, reason));
    controllers?.forEach((controller) => task.enter(() => controller.abort(reason)));
  }

  #close(task: Task): void {
    if (!task.isOver && this.#tasks.size > 0) this.#tasks.delete(task.id);
    if (!task.isOver && task.isRunning) this.#adoptOrphan(task);
    if (!task.isRunning) task.setCounted(false);
    task.isOver = true;
    task.controllers = undefined;
    // Nobody is left to hear of an error in its `finally`.
    if (task.iterator !== undefined) task.enter(() => takeStep(task, 'return')).catch(ignore);
    const { source } = task;
    task.source = undefined;
    if (source) task.enter(() => source.destroy());
  }

  #adoptOrphan(task: Task): void {
    task.setCounted(true);
    this.#orphans.register(task, task.tally, task);
  }
}
