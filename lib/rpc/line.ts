import type { IpcReceiver } from '../ends/receiver';
import type { IpcSender } from '../ends/sender';
import { codeOf } from '../process/errors';
import { STAND_INS } from '../process/stand-ins';
import type { Route } from '../routing/route';
import { Router } from '../routing/router';
import { startTimer } from '../timers';
import type { Kind, Message } from './protocol';

/** A channel in each direction, with the default codec. An `IpcServer`'s `Connection` is one. */
export interface Ends {
  tx: IpcSender<unknown>;
  rx: IpcReceiver<unknown>;
}

/** @internal */
export interface LineListener {
  receive(message: unknown): void;
  /** Nothing more will come. */
  hangUp(): void;
  /** A message was lost, and nobody can tell whose. */
  fail(error: unknown): void;
}

/** Requests stay unread while the other side has more than this many bytes to read. */
const MAX_UNREAD = 4 * 2 ** 20;
/** The ms between looks at what the channels do not report. */
const PATIENCE = 100;

/** @internal Carries the messages of one connection. */
export class Line {
  /** Nothing more will come, or the other side has stopped listening for good. */
  isSilent = false;
  /** Nothing that is sent will be read. */
  isDeaf = false;
  readonly #tx: IpcSender<unknown>;
  readonly #route: Route<unknown>;
  readonly #listener: LineListener;
  #isKeptAlive = false;
  #mayHoldBack = true;
  #isHoldingBack = false;
  #awaitsHearing = false;

  constructor({ tx, rx }: Ends, listener: LineListener) {
    this.#tx = tx;
    this.#listener = listener;
    // Not the shared router, whose shutdown() is the user's.
    this.#route = new Router()
      .route(rx, (message) => listener.receive(message))
      .on('messageerror', (error) => listener.fail(error))
      .on('close', () => this.#hangUp())
      .unref();
  }

  /** False if the other side is gone, which the listener will hear. Throws if `message` is at fault. */
  send(message: Message): boolean {
    if (this.isDeaf) return false;
    try {
      this.#tx.send(message);
    } catch (error) {
      if (!this.#tx.closed && codeOf(error) !== 'ERR_IPC_DISCONNECTED') throw error;
      this.#noteDeaf();
      return false;
    }
    if (!this.#mayHoldBack && !this.#awaitsHearing) return true;
    if (this.#tx.bufferedAmount <= MAX_UNREAD) this.#awaitsHearing = false;
    else if (!this.#awaitsHearing) void this.#holdBack();
    return true;
  }

  /** `send` for what the other side must hear of, with as much of `reason` as a channel can carry. */
  tell(kind: Kind, id: number, reason?: unknown, name?: number): boolean {
    let failure: unknown;
    for (const standIn of STAND_INS) {
      try {
        return this.send({ kind, id, name, value: standIn(reason) });
      } catch (error) {
        failure = error;
      }
    }
    this.#listener.fail(failure);
    return false;
  }

  /** Blocks for one message, and hands it to the listener. False if none came. */
  receiveSync(timeout: number): boolean {
    let message;
    try {
      message = this.#route.recvSync({ timeout });
    } catch (error) {
      const code = codeOf(error);
      if (code === 'ERR_IPC_DISCONNECTED' || code === 'ERR_IPC_CLOSED') this.#hangUp();
      else if (code !== 'ERR_IPC_TIMEOUT') this.#listener.fail(error);
      else if (this.isDeaf) this.#hangUp();
      return false;
    }
    this.#listener.receive(message);
    return true;
  }

  /** Hands over what has come already, but not so much that a flood could keep this thread. */
  catchUp(most: number): void {
    for (let count = 0; count < most && this.receiveSync(0); count++);
  }

  /** A side that waits for answers has to go on reading, or each might wait for the other to read. */
  allowHoldingBack(isAllowed: boolean): void {
    this.#mayHoldBack = isAllowed;
    if (!isAllowed && this.#isHoldingBack) this.#route.resume();
  }

  /** The same holds for a side that has given calls up, until the other side has caught up. */
  readOnUntilHeard(): void {
    this.#awaitsHearing = true;
  }

  keepAlive(isKept: boolean): void {
    this.#isKeptAlive = isKept;
    if (isKept) this.#route.ref();
    else this.#route.unref();
  }

  close(): void {
    this.isSilent = this.isDeaf = true;
    this.#route.close();
    this.#tx.close();
  }

  async #holdBack(): Promise<void> {
    this.#route.pause();
    if (this.#isHoldingBack) return;
    this.#isHoldingBack = true;
    // ready() does not wait if the channel's highWaterMark is above the limit here.
    while (await this.#staysCongested()) {
      await new Promise<void>((resolve) => {
        const timer = startTimer(PATIENCE, resolve);
        if (this.#isKeptAlive) timer.ref();
      });
    }
    this.#isHoldingBack = false;
    this.#route.resume();
  }

  async #staysCongested(): Promise<boolean> {
    try {
      // The wait keeps the process alive.
      await this.#tx.ready({ timeout: this.#isKeptAlive ? Infinity : 0 });
    } catch (error) {
      if (codeOf(error) === 'ERR_IPC_DISCONNECTED') this.#noteDeaf();
      if (codeOf(error) !== 'ERR_IPC_TIMEOUT') return false;
    }
    return this.#tx.bufferedAmount > MAX_UNREAD;
  }

  /** What it sent before is still to be read. It may have kept its sender, so no end need follow. */
  #noteDeaf(): void {
    if (this.isDeaf) return;
    this.isDeaf = true;
    // `receiveSync` hangs up once nothing is left.
    const look = (): void => void (this.receiveSync(0) && startTimer(PATIENCE, look));
    startTimer(PATIENCE, look);
  }

  #hangUp(): void {
    if (this.isSilent) return;
    this.isSilent = true;
    this.#listener.hangUp();
  }
}
