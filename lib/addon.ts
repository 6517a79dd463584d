// The one file that faces the addon. Native objects are known by id.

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
  /** The same, after a short spin if that has been paying. */
  Spin = 3,
  /** Has the id reported by `takeWoken` when there is news. */
  Park = 4,
  /** Gives `Later` if the event loop is due for a turn. */
  Yield = 8,
  /** Gives `Take` for any message. */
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

  /** Waits for news of anything in this thread, up to `timeout` ms; -1 for no limit. */
  poll(timeout: number): void;
  /** The id of a parked object that has had news, or 0 if none is left. */
  takeWoken(): number;
  keepAlive(alive: boolean): void;
  startTurn(): void;
  turnIsOver(): boolean;

  createChannel(limits: SenderLimits): [sender: number, receiver: number];
  /** These two take id, length and codec from the mailbox. Length becomes 1 if the ring grew. */
  sendOutbox(): void;
  send(bytes: Uint8Array, attachments?: (Uint8Array | OutgoingHandle)[]): void;
  unreadBytes(sender: number): number;
  isReady(sender: number, park: boolean): boolean;
  /** Returns true if some ring is still larger than at first. */
  shrinkRings(): boolean;

  /**
   * Takes id, manner and codec from the mailbox, and leaves a length or an Outcome there. With a
   * message may come a preview of the next, which lasts until a receiver is read, moved or closed.
   */
  receive(): void;
  endPreview(): void;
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
  /** Undefined while the child runs. `signal` is 0 if it exited by itself. */
  childEnd(pid: number, reap: boolean): { exitCode: number; signal: number } | undefined;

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

interface AddonModule {
  start(
    mailbox: ArrayBuffer,
    makeError: typeof createError,
    onWoken: () => void,
    mayUseLibuv: boolean,
  ): Addon;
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
  /** Counted up here. The addon's next call tells the sender. */
  PreviewTaken,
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

/** Called from the event loop when `takeWoken` has something. */
export const hooks = { onWoken(): void {} };

// Bun aborts in uv_poll_init, and Deno has no libuv.
const mayUseLibuv = !('bun' in process.versions || 'deno' in process.versions);

export const addon = (loadAddon() as AddonModule).start(
  memory,
  createError,
  () => hooks.onWoken(),
  mayUseLibuv,
);

/** These run once a message, and V8 looks up a property of `addon` by hash. */
export const { receive, sendOutbox } = addon;
