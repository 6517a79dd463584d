import type { IpcSender } from '../../ends/sender';
import { codeOf, renamePath } from '../errors';
import { exit } from '../host';
import { native } from '../native';
import { News, type Reply } from '../protocol';
import { STAND_INS } from '../stand-ins';

export class Replier {
  readonly #tx: IpcSender<Reply>;

  constructor(tx: IpcSender<Reply>) {
    this.#tx = tx;
  }

  send(news: News, ticket: number, value?: number | string): void {
    try {
      this.#tx.send({ news, ticket, value });
    } catch (error) {
      if (codeOf(error) === 'ERR_IPC_DISCONNECTED') native.exitAsOrphan();
      throw error;
    }
  }

  sendResult(ticket: number, value: unknown): void {
    try {
      this.#tx.send({ news: News.Returned, ticket, value });
    } catch (error) {
      this.sendError(News.Threw, ticket, renamePath(error, 'value.value', 'result'));
    }
  }

  /** Never hides what was thrown behind the failure to send some part of it. */
  sendError(news: News, ticket: number, thrown: unknown): void {
    for (const standIn of STAND_INS) {
      try {
        return this.#tx.send({ news, ticket, value: standIn(thrown) });
      } catch (error) {
        if (codeOf(error) === 'ERR_IPC_DISCONNECTED') native.exitAsOrphan();
        // The next is plainer.
      }
    }
    exit(1);
  }
}
