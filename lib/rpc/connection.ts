import { wrongType } from '../arguments';
import { now } from '../clock';
import { IpcSender } from '../ends/sender';
import { notAnEnd } from '../ends/transferable';
import { IpcError } from '../errors';
import { discard } from '../process/attachments';
import { timedOut } from '../waiting/attempt';
import { Callee } from './callee';
import { Caller, type CallerHost } from './caller';
import { type Ends, Line, type LineListener } from './line';
import { Postponed } from './postponed';
import { disconnected, Kind, Limit, malformed, type Message, overLimit } from './protocol';
import type { Request } from './request';

/** Knows better than the channels why the other side has gone, and ends the connection with that. */
export interface Witness {
  /** The channels have hung up. */
  explain(): void;
  /** Does the event loop's part while a call blocks. After a hang-up it ends the connection. */
  look(hasHungUp: boolean): void;
}

/** A blocking call lets the witness look this often, in ms. */
const LOOK_INTERVAL = 100;
/** How long, in ms, a blocking call without a timeout may keep the other side from an answer. */
const LONGEST_STALL = 2000;

// `expose` and `wrap` share the connection of ends that both are given.
const connections = new WeakMap<object, { tx: object; connection: Connection }>();

function stalled(): IpcError {
  const message =
    `For ${LONGEST_STALL} ms the other side has waited for an async function of this thread, which ` +
    'cannot go on while this call blocks. Use call in place of callSync, or give it a timeout.';
  return new IpcError('ERR_IPC_UNSUPPORTED', message);
}

function tooDeepToServe(): IpcError {
  return overLimit(Limit.ServingDepth, 'nested blocking calls that serve the other side meanwhile');
}

/** Both directions of RPC on one pair of channels. */
export class Connection implements LineListener, CallerHost {
  readonly line: Line;
  readonly caller: Caller;
  readonly callee: Callee;
  readonly ended: Promise<Error | undefined>;
  hasEnded = false;
  witness: Witness | undefined;
  readonly #postponed = new Postponed();
  #announceEnd!: (reason: Error | undefined) => void;
  #isWaiting = false;
  #isServing = false;

  private constructor(ends: Ends) {
    this.line = new Line(ends, this);
    this.caller = new Caller(this.line, this);
    this.callee = new Callee(this.line, this.caller);
    this.ended = new Promise((resolve) => (this.#announceEnd = resolve));
  }

  static of(ends: Ends): Connection {
    if (typeof ends !== 'object' || ends === null) throw wrongType('ends', '{ tx, rx }', ends);
    const { tx, rx } = ends;
    if (!(tx instanceof IpcSender)) throw notAnEnd('ends.tx', 'an IpcSender', tx);
    const known = connections.get(rx);
    if (known?.tx === tx) return known.connection;
    // This throws for a sender that was closed or moved, before the receiver is taken.
    tx.clone().close();
    const connection = new Connection({ tx, rx });
    connections.set(rx, { tx, connection });
    return connection;
  }

  receive(message: unknown): void {
    const postponed = this.#postponed;
    if (postponed.keeps(message as Message)) return;
    this.#dispatch(message as Message);
    while (postponed.since === undefined && postponed.count > 0) this.#dispatch(postponed.take());
  }

  #dispatch(message: Message): void {
    try {
      const kind = typeof message?.id === 'number' ? message.kind : undefined;
      switch (kind) {
        case Kind.Method:
        case Kind.Callback:
        case Kind.Step:
          return this.callee.takeRequest(message);
        case Kind.Returned:
        case Kind.Threw:
        case Kind.Streaming:
          return this.caller.takeAnswer(message);
        case Kind.Cancel:
        case Kind.Release:
        case Kind.Abort:
          return this.callee.takeNews(message);
        default:
          throw malformed('something other than a call or an answer');
      }
    } catch (error) {
      discard(message);
      this.fail(error);
    }
  }

  hangUp(): void {
    if (this.witness === undefined) this.fail(disconnected());
    else this.witness.explain();
  }

  fail(reason: unknown): void {
    this.#end(reason, reason as Error);
  }

  close(): void {
    this.#end(new IpcError('ERR_IPC_CLOSED', 'This RPC connection was closed.'), undefined);
  }

  keepAlive(isWaiting: boolean): void {
    this.#isWaiting = isWaiting;
    this.line.keepAlive(isWaiting || this.#isServing);
  }

  keepServing(isServing: boolean): void {
    this.#isServing = isServing;
    this.keepAlive(this.#isWaiting);
  }

  checkDepth(): void {
    if (this.callee.blockingDepth < Limit.BlockingDepth) return;
    throw overLimit(Limit.BlockingDepth, 'blocking calls inside one another');
  }

  /** Serves the whole connection meanwhile, as the answer may depend on any other request. */
  blockOn(request: Request): void {
    const { line, callee } = this;
    const { promisedCount } = callee;
    if (++callee.blockingDepth === Limit.ServingDepth) this.#postponed.since = request.id;
    try {
      // The usual call is over before the clock is worth reading.
      if (request.terms.timeout === Infinity) line.receiveSync(LOOK_INTERVAL);
      if (request.isWaiting) this.#blockLonger(request, promisedCount);
    } finally {
      if (callee.blockingDepth-- === Limit.ServingDepth) this.#postponed.since = undefined;
    }
  }

  #blockLonger(request: Request, promisedCount: number): void {
    const { timeout } = request.terms;
    let time = now();
    let deadline = time + timeout;
    let nextLook = time + LOOK_INTERVAL;
    while (request.isWaiting) {
      const isPostponing = this.#postponed.count > 0;
      if (deadline === Infinity && (isPostponing || this.callee.promisedCount !== promisedCount)) {
        deadline = time + LONGEST_STALL;
      }
      if (this.#postponed.isFull) throw tooDeepToServe();
      if (this.line.isSilent) return this.witness?.look(true);
      this.line.receiveSync(Math.min(deadline, nextLook) - time);
      if (!request.isWaiting) return;
      time = now();
      if (time >= deadline && timeout !== Infinity) throw timedOut(timeout);
      if (time >= deadline) throw isPostponing ? tooDeepToServe() : stalled();
      if (time < nextLook) continue;
      nextLook = time + LOOK_INTERVAL;
      this.witness?.look(false);
    }
  }

  #end(reason: unknown, announced: Error | undefined): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.line.close();
    this.#postponed.discardAll();
    this.caller.end(reason);
    this.callee.end(reason);
    this.callee.service = undefined;
    this.#announceEnd(announced);
  }
}
