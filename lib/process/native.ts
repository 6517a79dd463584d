// The addon's functions for processes, from native/binding/child.cc.

import { addon } from '../addon';

interface ProcessFunctions {
  /**
   * How a child ended, without reaping it: undefined while it runs, and null if the runtime has
   * reaped it and cannot be asked. `signal` is 0 if it exited by itself.
   */
  childEnd(pid: number, hasLibuv: boolean): { exitCode: number; signal: number } | null | undefined;
  /** See native/platform/child.h. */
  standApart(endsGroup: boolean): void;
  /** For a child that learns of its parent's end before its lifeline does, and must end alike. */
  exitAsOrphan(): never;
  /** Has V8, if it can, set `flag[0]` as its heap runs out. Its region must never be closed. */
  flagFullHeap(flag: Uint8Array): void;
}

export const native = addon as unknown as ProcessFunctions;
