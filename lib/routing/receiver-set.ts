import { Manner, turnIsOver } from '../addon';
import { checkInteger } from '../arguments';
import { showState } from '../debug/inspect';
import { noteWaiter } from '../debug/open';
import { type Inlet, largeMessages } from '../ends/inlet';
import { IpcReceiver } from '../ends/receiver';
import { closedError, Fate } from '../ends/transferable';
import { IpcError } from '../errors';
import {
  type Attempted,
  EMPTY,
  ENDED,
  LATER,
  type SyncWaitOptions,
  timeoutOf,
  type WaitOptions,
} from '../waiting/attempt';
import { block } from '../waiting/block';
import { WaitIterator } from '../waiting/iterator';
import {
  forgetSleepers,
  lookForNews,
  type Sleeper,
  sleepOn,
  wakeSleepers,
} from '../waiting/scheduler';
import { WaitQueue } from '../waiting/wait-queue';

export type Selection<T> = { id: number } & (
  { type: 'message'; value: T } | { type: 'error'; error: IpcError } | { type: 'closed' }
);

/** The most that one member gives before the others have had their turn. */
const MEMBER_QUOTA = 128;
const BATCH_QUOTA = 1024;
/** A batch is in memory all at once, and a peer can claim huge messages at no cost to itself. */
const BATCH_BYTES = 16 * 2 ** 20;

interface Member<T> {
  readonly id: number;
  readonly inlet: Inlet<T>;
  readonly sleeper: Sleeper;
  isRemoved: boolean;
}

/**
 * Waits on many receivers at once, and gives each a fair turn. Once it is closed, using it throws
 * `ERR_IPC_CLOSED`.
 *
 * @example
 * const set = new IpcReceiverSet<string>();
 * const ids = receivers.map((rx) => set.add(rx));
 * for await (const selection of set) {
 *   if (selection.type === 'message') console.log(selection.id, selection.value);
 * }
 */
export class IpcReceiverSet<T> implements AsyncIterable<Selection<T>> {
  readonly #members = new Map<number, Member<T>>();
  // Each member is either here, in the order of their turns, or parked, and then costs nothing.
  readonly #active: Member<T>[] = [];
  readonly #waits = new WaitQueue(() => 0);
  readonly #self = new WeakRef<IpcReceiverSet<T>>(this);
  #lastId = 0;
  #closed = false;

  static {
    showState(this, (set) => ({
      size: set.size,
      closed: set.closed,
      pendingWaits: set.#waits.size,
    }));
  }

  /**
   * Moves `receiver` into the set, and returns the id that its selections will have.
   * @throws `ERR_IPC_CODEC_MISMATCH` for an opaque end, which stays yours.
   */
  add(receiver: IpcReceiver<T>): number {
    this.#checkOpen();
    const inlet = IpcReceiver.takeOver(receiver, Fate.Added);
    const id = ++this.#lastId;
    this.#members.set(id, {
      id,
      inlet,
      sleeper: IpcReceiverSet.#sleeper(this.#self, id),
      isRemoved: false,
    });
    noteWaiter(inlet.native.id, this.#waits.keepAlive);
    this.#activate(id);
    return id;
  }

  /** Gives a member back, with its unread messages. Throws a RangeError if there is none. */
  remove(id: number): IpcReceiver<T> {
    this.#checkOpen();
    const member = this.#members.get(checkInteger('id', id, 0, Number.MAX_SAFE_INTEGER));
    if (member === undefined) throw new RangeError(`The set has no member with the id ${id}.`);
    this.#drop(member);
    // An iteration ends with the last member.
    this.#waits.wake();
    return IpcReceiver.around(member.inlet);
  }

  /**
   * At least one selection. On an empty set it waits for a member to be added. A member's failure
   * is a selection, and a closed member leaves the set.
   * @throws `ERR_IPC_TIMEOUT`, or the signal's reason.
   */
  select(options?: WaitOptions): Promise<Selection<T>[]> {
    return this.#waits.wait((isFirst) => {
      if (isFirst && turnIsOver()) return LATER;
      // With no member to read, the event loop's own look will do.
      if (isFirst && this.#active.length > 0) lookForNews();
      return this.#trySelect(Manner.Spin);
    }, options);
  }

  /** Blocks this thread. On an empty set it throws `ERR_IPC_DISCONNECTED`. */
  selectSync(options?: SyncWaitOptions): Selection<T>[] {
    const timeout = timeoutOf(options);
    this.#checkOpen();
    if (this.size === 0) {
      throw new IpcError('ERR_IPC_DISCONNECTED', 'The set is empty, so nothing could ever arrive.');
    }
    return block((maySpin) => {
      if (maySpin && this.#active.length > 0) lookForNews();
      else wakeSleepers();
      return this.#trySelect(Manner.Spin);
    }, timeout);
  }

  /** What has arrived so far, which may be nothing. */
  trySelect(): Selection<T>[] {
    lookForNews();
    const selections = this.#trySelect(Manner.Sleep);
    return selections === EMPTY || selections === LATER ? [] : selections;
  }

  /** Ends when no member is left. Leaving the loop loses nothing. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Selection<T>> {
    const startedOpen = !this.#closed;
    let count = 0;
    // One at a time, so that leaving the loop loses nothing.
    return new WaitIterator<Selection<T>>(this.#waits, (isFirst) => {
      if (!startedOpen) this.#checkOpen();
      if (this.size === 0) return ENDED;
      if (isFirst && count++ % MEMBER_QUOTA === 0) lookForNews();
      return this.#trySelectOne(isFirst);
    });
  }

  /** How many members it has. */
  get size(): number {
    return this.#members.size;
  }

  /** Lets a pending wait keep the process alive, as it does by default. */
  ref(): this {
    this.#waits.setReferenced(true);
    return this;
  }

  /** Lets the process exit even though a wait is pending. */
  unref(): this {
    this.#waits.setReferenced(false);
    return this;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Closes every member. A pending `select` fails with `ERR_IPC_CLOSED`. */
  close(): void {
    this.#closed = true;
    for (const member of this.#members.values()) this.#drop(member).native.release();
    this.#active.length = 0;
    this.#waits.run();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  // The scheduler must not keep an unreachable set, and so its members, from being collected.
  static #sleeper<T>(self: WeakRef<IpcReceiverSet<T>>, id: number): Sleeper {
    return {
      wake() {
        const set = self.deref();
        if (set) set.#activate(id);
      },
    };
  }

  #activate(id: number): void {
    this.#active.push(this.#members.get(id)!);
    this.#waits.wake();
  }

  #drop(member: Member<T>): Inlet<T> {
    member.isRemoved = true;
    this.#members.delete(member.id);
    forgetSleepers(member.inlet.native.id);
    noteWaiter(member.inlet.native.id, undefined);
    return member.inlet;
  }

  #trySelect(patience: Manner): Attempted<Selection<T>[]> {
    this.#checkOpen();
    const selections: Selection<T>[] = [];
    const full = largeMessages.bytes + BATCH_BYTES;
    for (let turns = this.#active.length; turns > 0 && selections.length < BATCH_QUOTA; turns--) {
      const member = largeMessages.bytes < full ? this.#active.shift() : undefined;
      if (member === undefined) break;
      let next = this.#read(member, patience | Manner.Park);
      if (next !== EMPTY) this.#active.push(member);
      for (let quota = MEMBER_QUOTA; next !== EMPTY && next !== LATER;) {
        selections.push(next);
        if (next.type !== 'message' || --quota === 0 || largeMessages.bytes >= full) break;
        next = this.#read(member, Manner.Glance);
      }
    }
    if (selections.length > 0) return selections;
    // Reading one member can take the news of another from the poller.
    wakeSleepers();
    return this.#active.length > 0 ? LATER : EMPTY;
  }

  #trySelectOne(isFirst: boolean): Attempted<Selection<T>> {
    for (let member = this.#active.shift(); member; member = this.#active.shift()) {
      const next = this.#read(member, Manner.Spin | Manner.Park | (isFirst ? Manner.Yield : 0));
      if (next === EMPTY) continue;
      this.#active.push(member);
      return next;
    }
    return EMPTY;
  }

  #read(member: Member<T>, manner: Manner): Attempted<Selection<T>> {
    const { id, inlet } = member;
    if (member.isRemoved) return EMPTY;
    try {
      const value = inlet.read(manner);
      if (value === LATER) return LATER;
      if (value === EMPTY) {
        if (manner & Manner.Park) sleepOn(inlet.native.id, member.sleeper);
        return EMPTY;
      }
      if (value !== ENDED) return { id, type: 'message', value };
      this.#drop(member).native.release();
      return { id, type: 'closed' };
    } catch (error) {
      return { id, type: 'error', error: error as IpcError };
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('IpcReceiverSet');
  }
}
