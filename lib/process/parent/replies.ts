import { Manner } from '../../addon';
import { noteWaiter } from '../../debug/open';
import { type Inlet, unlessEnded } from '../../ends/inlet';
import { IpcReceiver } from '../../ends/receiver';
import { Fate } from '../../ends/transferable';
import { IpcError } from '../../errors';
import { EMPTY, LATER } from '../../waiting/attempt';
import { block } from '../../waiting/block';
import { KeepAlive } from '../../waiting/keep-alive';
import { schedule, type Sleeper, sleepOn, type Task, wakeSleepers } from '../../waiting/scheduler';
import { discard } from '../attachments';
import { codeOf } from '../errors';
import { CLAIM_SLOTS, News, type Reply } from '../protocol';

/** More than an honest child can have waiting, so that no child can keep the parent reading. */
const READ_QUOTA = 8 * CLAIM_SLOTS;

export interface ReplyHandler {
  expectsReplies(): boolean;
  onReply(reply: Reply): void;
  onReadError(error: unknown): void;
  /** The event loop has handed over what there was. */
  onRead(): void;
}

function isReply(message: unknown): message is Reply {
  if (typeof message !== 'object' || message === null) return false;
  const { news, ticket } = message as Reply;
  const isKnown = Number.isInteger(news) && news >= 0 && news <= News.Lingering;
  return isKnown && typeof ticket === 'number';
}

/**
 * Reads what one child says. As a route does, it hands each message over as it reads it: a reply
 * inside a promise would be out of joinSync's reach.
 */
export class Replies implements Task, Sleeper {
  isScheduled = false;
  readonly #inlet: Inlet<Reply>;
  readonly #handler: ReplyHandler;
  readonly #keepAlive = new KeepAlive();
  #isOpen = true;
  #isReferenced = true;
  /** Whether the scheduler will call `wake` at the next news. */
  #isParked = false;

  /** Takes `rx` over. */
  constructor(rx: IpcReceiver<Reply>, handler: ReplyHandler) {
    this.#inlet = IpcReceiver.takeOver(rx, Fate.Routed);
    this.#handler = handler;
    noteWaiter(this.#inlet.native.id, this.#keepAlive);
  }

  /** Blocks for up to `timeout` ms, until one of `all`, which must be open, has something to read. */
  static block(all: Replies[], timeout: number): void {
    const awaited = all.filter((replies) => replies.#handler.expectsReplies());
    if (awaited.length === 1 && awaited[0].#hasNews(Manner.Spin)) return;
    // Every look wakes whoever was parked, and that must not pass for news.
    wakeSleepers();
    if (all.some((replies) => !replies.#park(Manner.Sleep))) return;
    try {
      block(() => {
        wakeSleepers();
        return all.every((replies) => replies.#isParked) ? EMPTY : undefined;
      }, timeout);
    } catch (error) {
      if (codeOf(error) !== 'ERR_IPC_TIMEOUT') throw error;
    }
  }

  /** False once nothing more is to be read. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  setReferenced(isReferenced: boolean): void {
    this.#isReferenced = isReferenced;
    this.#keepAlive.set(isReferenced && this.#isAwaited());
  }

  /** Has the event loop read replies, for as long as any are expected. Call it when that changes. */
  listen(): void {
    const isAwaited = this.#isAwaited();
    this.#keepAlive.set(this.#isReferenced && isAwaited);
    if (isAwaited && !this.#isParked && !this.isScheduled) this.#park(Manner.Spin);
  }

  /** Reads all that has arrived. */
  drain(): void {
    for (let count = 0; count < READ_QUOTA && this.#isOpen; count++) {
      if (this.#readOne(Manner.Try) === EMPTY) return;
    }
  }

  /** Reads no more, but leaves the child able to send. */
  stop(): void {
    this.#isOpen = false;
    this.#keepAlive.set(false);
  }

  close(): void {
    this.stop();
    this.#inlet.native.release();
  }

  wake(): void {
    this.#isParked = false;
    schedule(this);
  }

  run(): void {
    // Whatever this reads, it looks again afterwards, so the handler's calls of `listen` need not.
    this.#isParked = true;
    for (let count = 0; count < READ_QUOTA && this.#isAwaited(); count++) {
      if (this.#readOne(Manner.Glance) !== undefined) break;
    }
    this.#handler.onRead();
    this.#isParked = false;
    this.listen();
  }

  #isAwaited(): boolean {
    return this.#isOpen && this.#handler.expectsReplies();
  }

  #hasNews(manner: Manner): boolean {
    try {
      return this.#inlet.look(manner) !== EMPTY;
    } catch {
      // Reading meets the same error.
      return true;
    }
  }

  /** False if there is news already, which the event loop will then read. */
  #park(patience: Manner): boolean {
    this.#isParked = !this.#hasNews(patience | Manner.Park);
    if (this.#isParked) sleepOn(this.#inlet.native.id, this);
    else schedule(this);
    return this.#isParked;
  }

  #readOne(manner: Manner): typeof EMPTY | typeof LATER | undefined {
    let message;
    try {
      message = unlessEnded(this.#inlet.read(manner));
    } catch (error) {
      return void this.#handler.onReadError(error);
    }
    if (message === EMPTY || message === LATER) return message;
    if (isReply(message)) return void this.#handler.onReply(message);
    discard(message);
    const error = new IpcError('ERR_IPC_PROTOCOL', 'The child sent something that is not a reply.');
    return void this.#handler.onReadError(error);
  }
}
