import { IpcSender, type Offer } from '../../ends/sender';
import { IpcSharedMemory } from '../../ends/shared-memory';
import { codeOf, renamePath } from '../errors';
import { BOARD_BYTES, Claims, DISMISSED_FLAG, FULL_HEAP_FLAG, Trait } from '../protocol';
import type { Reply, Request, Setup, WorkSpec } from '../protocol';
import { state } from '../state';
import type { Job } from './job';
import type { Launch } from './launch';

/** A worker remembers this many kinds of work. */
const MAX_WORK_IDS = 1024;

function claimsIn(board: IpcSharedMemory): Claims | undefined {
  try {
    return new Claims(board);
  } catch (error) {
    // Where regions have no views, a worker gets one request at a time and keeps it.
    if (codeOf(error) === 'ERR_IPC_UNSUPPORTED') return undefined;
    throw error;
  }
}

function traitsOf({ timeout, release, timing }: Job): Trait {
  return (
    (timeout === Infinity ? Trait.None : Trait.Timed) |
    (release ? Trait.Attached : Trait.None) |
    (timing ? Trait.Watched : Trait.None)
  );
}

/** The way to one child. Requests can be sent before the child exists. */
export class Line {
  nextTicket = 1;
  #offer!: Offer<Setup | Request>;
  #board!: IpcSharedMemory;
  #claims: Claims | undefined;
  readonly #workIds = new Map<WorkSpec, number>();

  /** Takes `replies` over. */
  constructor(launch: Launch, once: boolean, replies: IpcSender<Reply>) {
    const { uid } = launch.options;
    try {
      this.#offer = IpcSender.offer({ trustedUids: uid === undefined ? [] : [uid] });
      const board = (this.#board = IpcSharedMemory.alloc(BOARD_BYTES));
      this.#claims = once ? undefined : claimsIn(board);
      const own = { replies, board, mayRecall: this.canRecall, once, depth: state.depth + 1 };
      this.#offer.tx.send({ ...launch.setup, init: launch.init?.work, ...own });
    } catch (error) {
      replies.close();
      this.close();
      throw error;
    }
  }

  get offerName(): string {
    return this.#offer.name;
  }

  get canRecall(): boolean {
    return this.#claims !== undefined;
  }

  get heapRanOut(): boolean {
    return this.#board.read(FULL_HEAP_FLAG, 1)[0] !== 0;
  }

  /** Gives the request's ticket. If it throws, nothing was sent. */
  send(job: Job): number {
    const { work, args } = job;
    const { tx } = this.#offer;
    this.#claims?.open(this.nextTicket);
    const workId = this.#workIds.get(work);
    try {
      if (workId !== undefined) {
        tx.send({ workId, traits: traitsOf(job), args });
      } else {
        if (this.#workIds.size === MAX_WORK_IDS) this.#workIds.clear();
        tx.send({ workId: this.#workIds.size, traits: traitsOf(job), args, spec: work });
        this.#workIds.set(work, this.#workIds.size);
      }
    } catch (error) {
      throw renamePath(error, 'value.args', 'args');
    }
    return this.nextTicket++;
  }

  /** True if the child has not begun that request, and now never will. */
  recall(ticket: number): boolean {
    return this.#claims?.take(ticket) ?? false;
  }

  /** The child exits when it has read to the end. */
  endRequests(): void {
    this.#board.write(Uint8Array.of(1), DISMISSED_FLAG);
    this.#offer.tx.close();
  }

  /** Also ends the child, should it still be running behind a wrapper script. */
  close(): void {
    this.#claims = undefined;
    for (const part of [this.#offer?.tx, this.#offer, this.#board]) part?.close();
  }
}
