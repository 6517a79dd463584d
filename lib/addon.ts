// The one file that faces the addon. Native objects are known by id.

import { setImmediate } from 'node:timers';
import { IpcError, type IpcErrorCode } from './errors';
import { loadAddon } from './load-addon';

export interface SenderLimits {
  highWaterMark: number;
  maxBacklog: number;
}

export interface Address {
  name: string;
  /** A socket file, in place of the name. */
  path?: string | undefined;
  oneShot: boolean;
  trustedUids: readonly number[] | 'any';
}

/** A one-shot server's client gets only `sender`, and the server only `receiver`. */
export interface Meeting {
  sender: number;
  receiver: number;
  peer: { pid: number; uid?: number; gid?: number };
}

export interface OutgoingHandle {
  id: number;
  codec?: number;
  isLastClone?: boolean;
}

export type IncomingHandle =
  | { kind: 'sender' | 'receiver'; id: number; codec: number }
  | { kind: 'sharedMemory'; id: number; byteLength: number; readonly: boolean }
  | { kind: 'descriptor'; id: number };

/** How `receive` treats an empty channel: one of the first four, with any of the rest. */
export const enum Manner {
  /** Comes back at once, and may miss what only the kernel knows. */
  Glance = 0,
  /** Makes sure that it is empty. */
  Try = 1,
  /** Arranges for `poll` to return when there is news. */
  Sleep = 2,
  /** The same, after a short spin if that has been paying: with `Park`, once the thread is idle. */
  Spin = 3,
  /** Has the id reported by `takeWoken` when there is news. */
  Park = 4,
  /** Gives `Later` if the event loop is due for a turn. */
  Yield = 8,
  /** Gives `Take` for any message of the right codec. */
  Leave = 16,
}

/** What `receive` gives in place of the length of a message in the inbox. */
export const enum Outcome {
  Empty = -1,
  Disconnected = -2,
  Later = -3,
  /** The message is large or has attachments. It stays until `take`. */
  Take = -4,
  /** The message stays, and its codec is in the mailbox. */
  OtherCodec = -5,
}

interface Addon {
  close(id: number): void;
  randomBits(): bigint;
  /** The CPUs that affinity and cgroup quotas let this process keep busy; at least 1. */
  usableCpus(): number;

  /** Milliseconds on a monotonic clock. */
  now(): number;

  /** Waits for news of anything in this thread, up to `timeout` ms. It may come back sooner. */
  poll(timeout: number): void;
  /** The id of a parked object that has had news, or 0 if none is left. */
  takeWoken(): number;
  /** Acts on the wishes in the mailbox. */
  updateLoop(): void;
  runTurn(): void;
  /** Has `onAlarm` called once, in place of any earlier alarm. False where there is no libuv. */
  setAlarm(delay: number): boolean;
  /** Whether any object is open. While none is, this copy of the package may be dropped. */
  setInUse(inUse: boolean): void;
  turnIsOver(): boolean;

  createChannel(limits: SenderLimits): [sender: number, receiver: number];
  /** These two take id, length and codec from the mailbox. Length becomes 1 if the ring grew. */
  sendOutbox(): void;
  send(bytes: Uint8Array, attachments?: (Uint8Array | OutgoingHandle)[]): void;
  unreadBytes(sender: number): number;
  isReady(sender: number, park: boolean): boolean;
  /** Caps `highWaterMark` at half of `maxBacklog`, and gives the bytes that fit whenever ready. */
  makeHeadroom(sender: number): number;
  /** Throws if the receiver is gone, and otherwise parks the sender. */
  watchReceiver(sender: number): void;
  /** Returns true if some ring is still larger than at first. */
  shrinkRings(): boolean;

  /**
   * Takes id, manner and codec from the mailbox, and leaves a length or an Outcome there. With a
   * message may come a preview of the next, which lasts until a receiver is read, moved or closed.
   */
  receive(): void;
  endPreview(): void;
  /** The message's length. If it does not fit it stays, and this gives minus the room it needs. */
  takeInto(receiver: number, target: Uint8Array): number;
  take(receiver: number): Buffer | [Buffer, ...(Buffer | IncomingHandle)[]];
  discard(receiver: number): void;

  listen(address: Address): number;
  connect(address: Address, limits: SenderLimits): Meeting;
  accept(
    server: number,
    address: Address,
    limits: SenderLimits,
    park: boolean,
  ): Meeting | undefined;

  offer(address: Address, limits: SenderLimits): [sender: number, offer: number];
  claim(address: Address, exitWithOffer: boolean): number;

  createMemory(byteLength: number): number;
  createReadOnlyMemory(bytes: Uint8Array): number;
  cloneMemory(memory: number): number;
  readMemory(memory: number, offset: number, length: number): Buffer;
  writeMemory(memory: number, offset: number, bytes: Uint8Array): void;
  fillMemory(memory: number, byte: number): void;
  /** Undefined where the runtime forbids external buffers. */
  viewMemory(memory: number): ArrayBuffer | undefined;
  detachMemory(memory: number, view: ArrayBuffer): void;

  duplicateFile(descriptor: number): number;
  releaseFile(file: number): number;
}

/** Matches `LoopEvent` in native/binding/script.h. */
const enum LoopEvent {
  Work,
  Turn,
  Alarm,
  TurnNeeded,
}

/** What the addon needs of JavaScript. */
interface Host {
  memory: ArrayBuffer;
  createError: typeof createError;
  onEvent(event: LoopEvent): void;
  /** Whether the runtime has a real libuv. Bun aborts in uv_poll_init, and Deno has none. */
  isNode: boolean;
}

// The layout of `Mailbox` in native/binding/mailbox.h.
const HEADER_BYTES = 320;
const BOX_BYTES = 64 * 1024;
const memory = new ArrayBuffer(HEADER_BYTES + 2 * BOX_BYTES);

export const enum Slot {
  Id,
  Manner,
  Length,
  PreviewId,
  PreviewCount,
  /** Counted up here. The addon's next call, other than `turnIsOver`, tells the sender. */
  PreviewTaken,
  /** The addon will see to the three wishes that follow when its call has returned. */
  IsInTurn = 8,
  HasTasks,
  WantsTurn,
  KeepsAlive,
  /** After `Outcome.Take`: the message's length, or 0 if it has attachments. */
  PlainLength,
  /** From here on, where in the inbox each message of the preview starts and ends. */
  Previewed = 16,
}
export const mailbox = new Int32Array(memory, 0, HEADER_BYTES / 4);
export const mailboxCodec = new Float64Array(memory, 24, 1);
export const outbox = Buffer.from(memory, HEADER_BYTES, BOX_BYTES);
export const inbox = Buffer.from(memory, HEADER_BYTES + BOX_BYTES, BOX_BYTES);

function createError(
  code: IpcErrorCode,
  message: string,
  errno: number,
  syscall?: string,
): IpcError {
  return new IpcError(code, message, syscall === undefined ? {} : { errno, syscall });
}

/** Each is called from the event loop. */
export const hooks = {
  /** When `takeWoken` has something, or for the wish `HasTasks`. */
  onWork(): void {},
  /** For the wish `WantsTurn`, once in a turn. */
  onTurn(): void {},
  onAlarm(): void {},
};

function onEvent(event: LoopEvent): void {
  if (event === LoopEvent.Work) hooks.onWork();
  else if (event === LoopEvent.Turn) hooks.onTurn();
  else if (event === LoopEvent.Alarm) hooks.onAlarm();
  else setImmediate(addon.runTurn);
}

export const addon = (loadAddon() as { start(host: Host): Addon }).start({
  memory,
  createError,
  onEvent,
  isNode: !(process.versions?.bun ?? process.versions?.deno),
});

/** These run once a message, and V8 looks up a property of `addon` by hash. */
export const { poll, receive, sendOutbox, takeWoken, turnIsOver } = addon;

export function wish(slot: Slot.HasTasks | Slot.WantsTurn | Slot.KeepsAlive, value: boolean): void {
  if (mailbox[slot] === +value) return;
  mailbox[slot] = +value;
  if (mailbox[Slot.IsInTurn] === 0) addon.updateLoop();
}
