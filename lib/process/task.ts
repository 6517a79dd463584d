import { isAbsolute } from 'node:path';
import { checkFunction } from '../arguments';
import { callSites, pathOf } from './call-sites';
import type { JoinHandle } from './join-handle';
import { spawn } from './spawn';
import { type Callable, isSpawned, state, type Twins } from './state';
import { noteSite } from './task-sites';
import { moduleName, sourceOf, TASK, type TaskRecord } from './work';

/** A function that can also run in another process, with its module's imports and state. */
export type Task<F extends (...args: never[]) => unknown = (...args: never[]) => unknown> = F & {
  /** `spawn(fn, args)`: runs it in a new process. The ends among the arguments move. */
  spawn(...args: Parameters<F>): JoinHandle<Awaited<ReturnType<F>>>;
};

interface Frame {
  /** A path or a URL. */
  module: string;
  line: number;
  column: number;
}

/** The calls in files that led to `task`, nearest first. */
function framesOfDefinition(): Frame[] {
  const frames = callSites(task).map((site) => ({
    module: site.getFileName() ?? '',
    line: site.getLineNumber() ?? 0,
    column: site.getColumnNumber() ?? 0,
  }));
  // Beyond Node's loader are the importers, which differ in a child.
  const loader = frames.findIndex(({ module }) => module.startsWith('node:'));
  return frames
    .slice(0, loader < 0 ? undefined : loader)
    .filter(({ module }) => isAbsolute(pathOf(module)));
}

/**
 * The module whose loading defines the task. A bundler turns `import.meta.url` into undefined or
 * into the place of the source file, and then it is the bundle.
 */
function definingModule(given: unknown, frames: Frame[]): string {
  const loading = frames.at(-1)?.module;
  const name = moduleName(given === undefined ? loading : given);
  const file = pathOf(name);
  if (!isAbsolute(file)) {
    throw new TypeError(
      `module must be import.meta.url or __filename of a file, not ${JSON.stringify(name)}.`,
    );
  }
  const isRunning = frames.some(({ module }) => pathOf(module) === file) || require.cache?.[file];
  return isRunning ? name : (loading ?? name);
}

function twinsOf(module: string, print: string): Twins {
  const prints = state.tasks.get(module) ?? new Map<string, Twins>();
  const known = prints.get(print);
  const loaded = require.cache?.[pathOf(module)];
  const text = state.sites?.get(pathOf(module))?.text;
  // A module that is loaded again defines the same tasks anew. If it was edited meanwhile, the
  // count goes on, so that a worker with the old text does not pass them off as its own.
  const isLoadedAgain = loaded && known?.loaded && known.loaded !== loaded;
  const startsOver = !known || (isLoadedAgain && text !== undefined && known.text === text);
  const twins = startsOver ? { count: 0, functions: [], loaded, text } : known;
  state.tasks.set(module, prints.set(print, twins));
  return twins;
}

/**
 * Gives `fn` a `spawn` method, and returns it. Call this while the module loads, with
 * `import.meta.url` or `__filename`: a child loads that module and expects the same call.
 *
 * @example
 * export const digest = task(import.meta.url, (text: string) => hash('sha256', text));
 * // In another module:
 * await digest.spawn('text').join();
 * await pool.run(digest, ['text']);
 */
export function task<F extends (...args: never[]) => unknown>(
  module: string | URL,
  fn: F,
): Task<F> {
  const frames = framesOfDefinition();
  const name = definingModule(module, frames);
  checkFunction('fn', fn);
  const callable = fn as unknown as Callable;
  const chain = frames.filter((frame) => pathOf(frame.module) === pathOf(name));
  const print = `${chain.map(({ line, column }) => `${line}:${column}`).join()} ${sourceOf(fn)}`;
  const describeSite = noteSite(name, chain, callable);
  const twins = twinsOf(name, print);
  const record: TaskRecord = { module: name, print, twin: twins.count++, twins, describeSite };
  if (isSpawned) twins.functions.push(callable);
  return Object.defineProperties(fn, {
    [TASK]: { value: record, configurable: true },
    spawn: { value: (...args: never[]) => spawn(fn, args), configurable: true, writable: true },
  }) as Task<F>;
}
