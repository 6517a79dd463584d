// A blocking call serves its connection, so a burst of callbacks that each block would run one inside
// the other until the stack overflowed. From some depth on, they wait here for their turn.

import { discard } from '../process/attachments';
import { Kind, Limit, type Message } from './protocol';

export class Postponed {
  /** While a call blocks that deep, its number. It and later calls still get what is theirs. */
  since: number | undefined = undefined;
  #messages: Message[] = [];
  /** The oldest, last. */
  #oldest: Message[] = [];

  get count(): number {
    return this.#messages.length + this.#oldest.length;
  }

  get isFull(): boolean {
    return this.count >= Limit.RunningCalls;
  }

  /** Keeps `message` if it has to wait. */
  keeps(message: Message): boolean {
    if (this.since === undefined) return false;
    const kind = message?.kind;
    const isAnswer = kind === Kind.Returned || kind === Kind.Threw || kind === Kind.Streaming;
    const ownCall = isAnswer ? message.id : kind === Kind.Callback && message.of;
    if (typeof ownCall === 'number' && ownCall >= this.since) return false;
    this.#messages.push(message);
    return true;
  }

  /** The oldest. There must be one. */
  take(): Message {
    if (this.#oldest.length === 0) [this.#oldest, this.#messages] = [this.#messages.reverse(), []];
    return this.#oldest.pop()!;
  }

  discardAll(): void {
    while (this.count > 0) discard(this.take());
  }
}
