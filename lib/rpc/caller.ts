import { AsyncResource } from 'node:async_hooks';
import { IpcError } from '../errors';
import { discard } from '../process/attachments';
import { revive } from '../process/stand-ins';
import { startTimer } from '../timers';
import { timedOut } from '../waiting/attempt';
import { onAbort } from '../waiting/signals';
import { failWait } from '../waiting/waiter-stack';
import type { Line } from './line';
import { lend, type Lent } from './loans';
import {
  ignore,
  Kind,
  Limit,
  malformed,
  type Message,
  overLimit,
  relocate,
  type RequestKind,
  requestOf,
} from './protocol';
import { Request, type Terms } from './request';
import { streamOf } from './stream';
import { addFrames } from './thrown';
import { dropArguments } from './unsent';

export interface CallerHost {
  keepAlive(isWaiting: boolean): void;
  /** Throws if no further call may block. */
  checkDepth(): void;
  /** Receives until `request` has stopped waiting. Throws why it will not. */
  blockOn(request: Request): void;
}

/** The requests that this side has made on one connection. */
export class Caller {
  readonly open = new Map<number, Request>();
  readonly #line: Line;
  readonly #host: CallerHost;
  #lastId = 0;
  #openCalls = 0;
  #openCallbacks = 0;
  /** Calls and steps that wait for their answer. Callbacks keep nothing alive. */
  #waiting = 0;
  #failure: { reason: unknown } | undefined;

  constructor(line: Line, host: CallerHost) {
    this.#line = line;
    this.#host = host;
  }

  ask(
    kind: RequestKind,
    of: number,
    name: string | number,
    args: unknown[],
    terms: Terms,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const request = new Request(kind, terms);
      request.resolve = resolve;
      request.reject = reject;
      this.#send(request, of, name, args);
      if (terms.timeout !== Infinity && request.isWaiting) this.#limitTime(request);
    });
  }

  askSync(kind: RequestKind, of: number, name: string, args: unknown[], terms: Terms): unknown {
    this.#host.checkDepth();
    const request = new Request(kind, terms);
    let result: unknown;
    request.resolve = (value) => (result = value);
    let threw = false;
    request.reject = (reason) => ([threw, result] = [true, reason]);
    this.#send(request, of, name, args);
    try {
      this.#host.blockOn(request);
    } catch (error) {
      this.cancel(request, error);
    }
    if (!threw) return result;
    if (request.failure === undefined) addFrames(result, this.askSync);
    throw result;
  }

  takeAnswer(message: Message): void {
    const { kind, id, value } = message;
    const request = this.open.get(id);
    if (request === undefined && id <= this.#lastId) {
      if (kind === Kind.Streaming) this.#line.tell(Kind.Release, id);
      return discard(message);
    }
    if (!request?.isWaiting) throw malformed('an answer to no call');
    const isStep =
      kind === Kind.Returned &&
      typeof (value as IteratorResult<unknown> | null)?.done === 'boolean';
    if (request.kind === Kind.Step && kind !== Kind.Threw && !isStep) {
      throw malformed('a step of a stream without a result');
    }
    const { resolve, reject } = request;
    this.#stopWaiting(request);
    if (kind === Kind.Streaming) return resolve(streamOf(this, request));
    this.#close(request);
    if (kind === Kind.Returned) resolve(value);
    else if (request.terms.isBlocking) reject(revive(value));
    else failWait(resolve, revive(value));
  }

  /** Gives a request up, if it is still open, and tells the callee. */
  cancel(request: Request, reason: unknown): void {
    if (!this.#close(request)) return;
    request.failure = { reason };
    request.reject(reason);
    this.#stopWaiting(request);
    if (request.kind !== Kind.Callback) this.#line.readOnUntilHeard();
    this.#line.tell(Kind.Cancel, request.id, reason);
    request.steps?.forEach((step) => this.cancel(step, reason));
    if (request.terms.stream) this.cancel(request.terms.stream, reason);
  }

  /** Ends a request whose stream is over. */
  release(request: Request): void {
    if (this.#close(request)) this.#line.tell(Kind.Release, request.id);
  }

  /** Fails every request, now and from now on. */
  end(reason: unknown): void {
    this.#failure = { reason };
    for (const request of this.open.values()) this.cancel(request, reason);
  }

  #send(request: Request, of: number, name: string | number, args: unknown[]): void {
    const { kind, terms } = request;
    if (this.#failure !== undefined || terms.signal?.aborted) {
      const { reason } = this.#failure ?? terms.signal!;
      // The ends go as they would if this had happened a moment later.
      dropArguments(args);
      throw reason;
    }
    if (args.length > Limit.Arguments) throw overLimit(Limit.Arguments, 'arguments in one call');
    if (kind !== Kind.Callback && this.open.size >= Limit.PendingCalls) {
      throw overLimit(Limit.PendingCalls, 'pending calls and open streams on one connection');
    }
    const found = lend(args);
    if (found !== undefined && found.loans.length > Limit.Loans) {
      throw overLimit(Limit.Loans, 'functions and signals in one call');
    }
    const id = (request.id = ++this.#lastId);
    this.#open(request);
    try {
      if (!this.#line.send(requestOf(kind, id, of, name, args, found?.loans))) dropArguments(args);
      // It is sent all the same, as a loop that reports its progress awaits none of them.
      if (this.#openCallbacks > Limit.RunningCalls && kind === Kind.Callback) {
        const message = `The callback runs, but its result is dropped: ${Limit.RunningCalls} others are waiting for theirs.`;
        throw new IpcError('ERR_IPC_LIMIT', message);
      }
    } catch (error) {
      this.#stopWaiting(request);
      this.#close(request);
      throw relocate(error);
    }
    // A getter among the arguments may have ended the connection.
    if (!request.isWaiting) return;
    if (found !== undefined) this.#keepLent(request, found.lent);
    const { signal } = terms;
    if (signal) this.#listen(request, signal, () => this.cancel(request, signal.reason));
  }

  #keepLent(request: Request, lent: Lent[]): void {
    request.lent = lent;
    lent.forEach(({ item }, number) => {
      const signal = item as AbortSignal;
      const passOn = (): void =>
        void this.#line.tell(Kind.Abort, request.id, signal.reason, number);
      if (typeof item === 'function') request.scope ??= new AsyncResource('IpcCallback');
      else if (!signal.aborted) this.#listen(request, signal, passOn);
    });
  }

  #listen(request: Request, signal: AbortSignal, callback: () => void): void {
    (request.stopListening ??= []).push(onAbort(signal, callback));
  }

  #limitTime(request: Request): void {
    const { timeout } = request.terms;
    request.timer = startTimer(timeout, () => {
      // What came in time counts, even if the event loop was too busy to notice.
      for (let left = this.open.size + 1000; left > 0 && request.isWaiting; left--) {
        if (!this.#line.receiveSync(0)) break;
      }
      if (!request.isWaiting) return;
      const error = timedOut(timeout);
      failWait(request.resolve, error);
      this.cancel(request, error);
    });
  }

  #open(request: Request): void {
    this.open.set(request.id, request);
    request.isWaiting = true;
    request.terms.group?.add(request);
    if (request.kind === Kind.Callback) return void this.#openCallbacks++;
    if (this.#openCalls++ === 0) this.#line.allowHoldingBack(false);
    if (!request.terms.isBlocking && this.#waiting++ === 0) this.#host.keepAlive(true);
  }

  #stopWaiting(request: Request): void {
    if (!request.isWaiting) return;
    request.isWaiting = false;
    // The promise would keep the stream that it gives from being collected.
    request.resolve = request.reject = ignore;
    request.timer?.cancel();
    if (request.kind === Kind.Callback || request.terms.isBlocking) return;
    if (--this.#waiting === 0) this.#host.keepAlive(false);
  }

  #close(request: Request): boolean {
    if (!this.open.delete(request.id)) return false;
    request.terms.group?.delete(request);
    request.stopListening?.forEach((stop) => stop());
    request.lent = request.scope = request.stopListening = undefined;
    if (request.kind === Kind.Callback) this.#openCallbacks--;
    else if (--this.#openCalls === 0) this.#line.allowHoldingBack(true);
    return true;
  }
}
