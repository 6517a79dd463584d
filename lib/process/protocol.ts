// What a parent and its child tell each other. Requests and replies are flat objects, which the codec
// handles in half the time of an array.

import { join } from 'node:path';
import type { IpcSender } from '../ends/sender';
import type { IpcSharedMemory } from '../ends/shared-memory';

/** Holds the offer's name and the parent's uid. The child removes it from its environment. */
export const OFFER_VARIABLE = 'IPC_CHANNEL_OFFER';

/** Holds a child's pid and depth, for its worker threads. It means nothing under another pid. */
export const CHILD_VARIABLE = 'IPC_CHANNEL_CHILD';

export interface ModuleSpec {
  /** An absolute path, a URL, or a package's name, which is looked up from `base`. */
  module: string;
  base: string;
  isCommonJs: boolean;
  /** Whether it is the script that the parent was started with. */
  isEntry: boolean;
}

export interface InlineSource {
  source: string;
  /** The folder from which it requires and imports. */
  base: string;
  /** Tells its frames from those of other inline functions. */
  id: number;
  /** The file that gave it, if that is known. */
  caller?: string | undefined;
}

/** What stacks call an inline function's file. Its source starts on the second line. */
export function inlineFileOf({ base, id }: InlineSource): string {
  return join(base, `[spawned function ${id}]`);
}

/** Picks one of the calls of `task` in a file. See task-sites.ts. */
export interface SiteSpec {
  digest: string;
  rank: number;
  siteCount: number;
  arity: number;
}

export type WorkSpec = { name: string } & (
  | ({ kind: 'inline' } & InlineSource)
  | ({ kind: 'export' } & ModuleSpec)
  | ({ kind: 'use' } & ModuleSpec & InlineSource)
  | ({ kind: 'task'; print: string; twin: number; twins: number; site?: SiteSpec } & ModuleSpec)
);

/** The first message to a child. */
export interface Setup {
  replies: IpcSender<Reply>;
  /** Holds the `Claims`, and the bytes at `FULL_HEAP_FLAG` and `DISMISSED_FLAG`. */
  board: IpcSharedMemory;
  /** Whether requests have to be claimed. */
  mayRecall: boolean;
  /** Whether the process ends after one request. */
  once: boolean;
  init: WorkSpec | undefined;
  /** Where to go, if the process starts somewhere else, and whether the user chose that. */
  cwd: { path: string; isRequired: boolean } | undefined;
  /** Those of descriptors 1 and 2 that only the parent's event loop drains. */
  piped: number[];
  depth: number;
  foreground: boolean;
  killGroup: boolean;
  /** Bytes of RSS, or Infinity. */
  maxMemory: number;
}

/**
 * Every later message. Its ticket is its position among them, from 1. `spec` comes with the first
 * use of `workId`, and counts even if the request is recalled.
 */
export interface Request {
  workId: number;
  traits: Trait;
  args: readonly unknown[];
  spec?: WorkSpec;
}

export const enum Trait {
  None = 0,
  Timed = 1,
  /** A pool's request has ends, regions or descriptors among its arguments. */
  Attached = 2,
  /** Somebody wants to know when it began and how long it took. */
  Watched = 4,
}

export const enum News {
  Returned,
  Threw,
  /** The value is the cause. */
  FailedToLoad,
  /** A timed or watched request begins, or does again after loading. The value is the time. */
  Started,
  // The rest concern no one request.
  Ready,
  InitFailed,
  /** The next reply is to a slow or watched request. The value is the ms that it took. */
  Took,
  /** A worker wants no more requests, and leaves unclaimed those that can go elsewhere. */
  Oversized,
  /** As `Oversized`. The value is an error that a finished task has left uncaught. */
  Tainted,
  /** The value is the error that the process is about to end with. */
  Dying,
  /** The process will stay after its reply, until its piped output has been read. */
  Lingering,
}

export interface Reply {
  news: News;
  ticket: number;
  value: unknown;
}

/** The most requests that can be open between a parent and one worker. A power of two. */
export const CLAIM_SLOTS = 256;
/** Where in the board a child notes that its heap ran out, which it does not live to send. */
export const FULL_HEAP_FLAG = CLAIM_SLOTS * Int32Array.BYTES_PER_ELEMENT;
/** Where the parent notes that it has ended the requests, which its death would do too. */
export const DISMISSED_FLAG = FULL_HEAP_FLAG + 1;
export const BOARD_BYTES = DISMISSED_FLAG + 1;

/** A request that takes more ms than this is slow. */
export const QUICK = 1.5;

/** Decides who gets a request: the worker, to run it, or the parent, to recall it. Never both. */
export class Claims {
  readonly #slots: Int32Array;

  constructor(memory: IpcSharedMemory) {
    this.#slots = new Int32Array(memory.buffer, 0, CLAIM_SLOTS);
  }

  open(ticket: number): void {
    Atomics.store(this.#slots, ticket & (CLAIM_SLOTS - 1), tokenOf(ticket));
  }

  take(ticket: number): boolean {
    const token = tokenOf(ticket);
    return Atomics.compareExchange(this.#slots, ticket & (CLAIM_SLOTS - 1), token, 0) === token;
  }
}

function tokenOf(ticket: number): number {
  return (ticket & 0x1fffffff) + 1;
}
