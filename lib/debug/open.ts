// The list of this thread's native objects. It refers to none of their owners, so it keeps nothing
// from being collected.

import { debuglog } from 'node:util';

/** One thing that this thread holds open. */
export interface OpenObject {
  /** Such as 'sender', 'receiver', 'sharedMemory', 'descriptor', 'server' or 'offer'. */
  kind: string;
  /** Whether a wait on it keeps the process from exiting. */
  keepsAlive: boolean;
  /** Where it was made. Only with `NODE_DEBUG=ipc-channel`. */
  stack?: string;
}

/** Stands for one owner of a native object. */
export interface Origin {
  readonly stack?: string;
}

interface Waiter {
  readonly isHeld: boolean;
}

interface Entry {
  readonly kind: string;
  readonly origins: Set<Origin>;
  /** The latest first. Each clone of a sender waits by itself. */
  waiters: Waiter[] | undefined;
}

const entries: (Entry | undefined)[] = [];
const keepsStacks = debuglog('ipc-channel').enabled;

export function noteOpened(id: number, kind: string): void {
  entries[id] = { kind, origins: new Set(), waiters: undefined };
}

export function noteOwner(id: number): Origin {
  const origin = {};
  if (keepsStacks) Error.captureStackTrace(origin, noteOwner);
  entries[id]!.origins.add(origin);
  return origin;
}

export function noteOwnerLeft(id: number, origin: Origin): void {
  entries[id]!.origins.delete(origin);
}

export function noteWaiter(id: number, waiter: Waiter | undefined): void {
  const entry = entries[id];
  if (entry === undefined || entry.waiters?.[0] === waiter) return;
  const others = entry.waiters?.filter((other) => other.isHeld && other !== waiter) ?? [];
  entry.waiters = waiter && [waiter, ...others];
}

export function noteClosed(id: number): void {
  entries[id] = undefined;
}

/**
 * What this thread holds open, with an entry for each clone of a sender. Use it to find the sender
 * that keeps a receiver from ending, or the wait that keeps the process alive.
 *
 * @example
 * // NODE_DEBUG=ipc-channel node app.js
 * for (const { kind, stack } of listOpen()) if (kind === 'sender') console.log(stack);
 */
export function listOpen(): OpenObject[] {
  return entries.flatMap((entry) =>
    Array.from(entry?.origins ?? [], ({ stack }) => ({
      kind: entry!.kind,
      keepsAlive: entry!.waiters?.some(({ isHeld }) => isHeld) ?? false,
      ...(stack !== undefined && { stack: stack.replace(/^Error\b/, 'Made') }),
    })),
  );
}
