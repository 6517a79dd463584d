import type { IpcReceiver } from '../../ends/receiver';
import { IpcError } from '../../errors';
import { IpcReceiverSet, type Selection } from '../../routing/receiver-set';
import { discard } from '../attachments';
import { codeOf } from '../errors';
import { CLAIM_SLOTS, News, type Reply } from '../protocol';

/** More than an honest child can have waiting, so that no child can keep the parent reading. */
const READ_QUOTA = 8 * CLAIM_SLOTS;

export interface ReplyHandler {
  expectsReplies(): boolean;
  onReply(news: News, ticket: number, value: unknown): void;
  onReadError(error: unknown): void;
  /** The event loop has handed over what there was. */
  onRead(): void;
}

function isReply(message: unknown): message is Reply {
  if (!Array.isArray(message) || message.length !== 3) return false;
  const news: unknown = message[0];
  const isKnown = Number.isInteger(news) && Number(news) >= 0 && Number(news) <= News.Lingering;
  return isKnown && typeof message[1] === 'number';
}

/** Reads what one child says: from the event loop, at once, or blocking. */
export class Replies {
  /** False once nothing more is to be read. */
  isOpen = true;
  /** Replaced when it has been through a set. */
  #rx: IpcReceiver<Reply>;
  readonly #handler: ReplyHandler;
  #isListening = false;
  #isReferenced = true;

  constructor(rx: IpcReceiver<Reply>, handler: ReplyHandler) {
    this.#rx = rx;
    this.#handler = handler;
  }

  /** Blocks for up to `timeout` ms until one of `all`, which must be open, has something. */
  static block(all: Replies[], timeout: number): void {
    const set = new IpcReceiverSet<Reply>();
    const byId = new Map(all.map((replies) => [set.add(replies.#rx), replies]));
    let selections: Selection<Reply>[] = [];
    try {
      selections = set.selectSync({ timeout });
    } catch (error) {
      if (codeOf(error) !== 'ERR_IPC_TIMEOUT') throw error;
    } finally {
      const gone = new Set(selections.filter(({ type }) => type === 'closed').map(({ id }) => id));
      for (const [id, replies] of byId) {
        if (gone.has(id)) continue;
        replies.#rx = set.remove(id);
        replies.setReferenced(replies.#isReferenced);
      }
      set.close();
    }
    for (const selection of selections) byId.get(selection.id)!.#takeSelection(selection);
  }

  setReferenced(isReferenced: boolean): void {
    this.#isReferenced = isReferenced;
    if (isReferenced) this.#rx.ref();
    else this.#rx.unref();
  }

  /** Has the event loop read replies, for as long as any are expected. */
  listen(): void {
    if (this.#isListening || !this.isOpen || !this.#handler.expectsReplies()) return;
    this.#isListening = true;
    // `ready` and not `recv`: a reply inside a promise would be out of joinSync's reach.
    this.#rx.ready().then(this.#onReady, this.#onReady);
  }

  /** Reads all that has arrived. */
  drain(): void {
    this.#read(true);
  }

  close(): void {
    this.isOpen = false;
    this.#rx.close();
  }

  readonly #onReady = (): void => {
    this.#isListening = false;
    this.#read(false);
    this.#handler.onRead();
    this.listen();
  };

  #read(toTheEnd: boolean): void {
    for (let count = 0; count < READ_QUOTA && this.isOpen; count++) {
      // Making sure that the channel is empty costs a system call.
      if (!toTheEnd && !this.#handler.expectsReplies()) return;
      let message;
      try {
        message = this.#rx.tryRecv();
      } catch (error) {
        this.#handler.onReadError(error);
        continue;
      }
      if (message === undefined) return;
      this.#take(message.value);
    }
  }

  #takeSelection(selection: Selection<Reply>): void {
    if (!this.isOpen) return discard(selection);
    if (selection.type === 'message') return this.#take(selection.value);
    if (selection.type === 'error') return this.#handler.onReadError(selection.error);
    this.#handler.onReadError(new IpcError('ERR_IPC_DISCONNECTED', 'The child is gone.'));
  }

  #take(message: unknown): void {
    if (isReply(message)) return this.#handler.onReply(message[0], message[1], message[2]);
    discard(message);
    const error = new IpcError('ERR_IPC_PROTOCOL', 'The child sent something that is not a reply.');
    this.#handler.onReadError(error);
  }
}
