// What this thread's copies of the package have in common: a child's main script may come from
// one copy, and the tasks that it loads from another.

import { CHILD_ENTRY } from './child-entry';
import { CHILD_VARIABLE, OFFER_VARIABLE, type WorkSpec } from './protocol';

export type Callable = (...args: unknown[]) => unknown;

/** Tasks of one module that have the same source and were defined from the same place. */
export interface Twins {
  count: number;
  /** Kept only in a child. */
  functions: Callable[];
  /** The CommonJS module that defined the first, and its file then, if they are known. */
  readonly loaded: object | undefined;
  readonly text: string | undefined;
}

/** One call of `task` in a file. */
export interface Site {
  readonly line: number;
  readonly column: number;
  /** Whether the module's own body makes the call, and no function in it. */
  readonly isTopLevel: boolean;
  runs: number;
  /** Kept only in a child. */
  fn: Callable | undefined;
}

export interface FileSites {
  /** The file as it was when they ran. */
  readonly text: string;
  /** In the order of their places. */
  readonly sites: Site[];
}

interface State {
  /** How many spawns lie between the first program and this process. */
  depth: number;
  /** In a child, where it was before it went to its `cwd`. */
  startFolder?: string | undefined;
  /** By module, then by print. */
  readonly tasks: Map<string, Map<string, Twins>>;
  /** By path. */
  sites?: Map<string, FileSites>;
  /** Every process that has not ended. Being here keeps its lifeline open. */
  processes?: Set<{ look(): void }>;
  /** The module that a child is loading for some work. */
  loading?: string;
  /** Set in a child. Throws if starting this work now would repeat without end. */
  checkSpawn?: (...work: (WorkSpec | undefined)[]) => void;
}

const KEY = Symbol.for('ipc-channel.process');

function inheritedDepth(): number {
  const [pid, depth] = (process.env[CHILD_VARIABLE] ?? '').split(':').map(Number);
  return pid === process.pid ? depth : 0;
}

export const state: State = Reflect.get(globalThis, KEY) ?? {
  depth: inheritedDepth(),
  tasks: new Map(),
};
// This does nothing if the global object is frozen.
Reflect.set(globalThis, KEY, state);

// A module given to --require or --import runs before the child's script has set the depth, and an
// executable with a program built in runs that program, with our script as its argument.
/** True in a process that this library started, and not in other children of that process. */
export const isSpawned: boolean =
  state.depth > 0 ||
  process.argv[1] === CHILD_ENTRY ||
  (process.argv[2] === CHILD_ENTRY && OFFER_VARIABLE in process.env);
