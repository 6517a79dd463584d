// Turns what a user wants run into a description that a child can find it by.

import { dirname, isAbsolute, resolve, sep } from 'node:path';
import { wrongType } from '../arguments';
import { callSites, pathOf } from './call-sites';
import { currentFolder } from './host';
import type { ModuleSpec, SiteSpec, WorkSpec } from './protocol';
import type { Twins } from './state';

declare const signature: unique symbol;

/**
 * A function that a module exports. The parent never loads the module. Name the function's type as
 * `F`, and calls are checked against it.
 *
 * @example
 * const resize: ModuleWork<typeof import('./images.js').resize> = {
 *   module: new URL('./images.js', import.meta.url),
 *   export: 'resize',
 * };
 * const small = await pool.run(resize, [picture, 64]);
 */
export interface ModuleWork<F extends (...args: never) => unknown = never> {
  /** A path, a URL or a package's name. Relative ones start from the working directory. */
  module: string | URL;
  /** Default: 'default'. */
  export?: string | undefined;
  /** Only carries the type. */
  readonly [signature]?: F;
  /** @internal Sent as source, and called with the module's exports and then the arguments. */
  use?: (exports: never, ...args: never[]) => unknown;
}

/** A task, a self-contained function whose source is sent, or an export of a module. */
export type Work<A extends unknown[] = never[], R = unknown> =
  ((...args: A) => R) | ModuleWork<(...args: A) => R>;

/** @internal */
export const TASK = Symbol.for('ipc-channel.task');

/** @internal */
export interface TaskRecord {
  module: string;
  print: string;
  twin: number;
  twins: Twins;
  describeSite(): SiteSpec | undefined;
  spec?: WorkSpec & { kind: 'task' };
}

const MAX_REMEMBERED = 1024;

// Equal work gets the same object, so that a worker is told of it once.
const specs = new Map<string, WorkSpec>();
const inlineSpecs = new WeakMap<object, WorkSpec>();
let lastInlineId = 0;
let lastExport: (WorkSpec & ModuleSpec) | undefined;

function remember(key: string, spec: WorkSpec): WorkSpec {
  if (specs.size === MAX_REMEMBERED) specs.clear();
  specs.set(key, spec);
  return spec;
}

/** @internal */
export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(fn);
}

/** @internal */
export function moduleName(module: unknown): string {
  const name: unknown = typeof module === 'object' ? (module as URL | null)?.href : module;
  if (typeof name !== 'string') throw wrongType('module', 'a string or a URL', module);
  return name;
}

function isEntryScript(file: string): boolean {
  try {
    return require.resolve(process.argv[1]) === require.resolve(file);
  } catch {
    return false;
  }
}

/** Nothing can be found from a folder that has been deleted, so any other does as well. */
function workingFolder(): string {
  return currentFolder() ?? __dirname;
}

function describeModule(module: string): ModuleSpec {
  const file = pathOf(module);
  const isCommonJs = /\.c[jt]s$/.test(module) || require.cache?.[module] !== undefined;
  return { module, base: workingFolder(), isCommonJs, isEntry: isEntryScript(file) };
}

function describeTask(record: TaskRecord, name: string): WorkSpec {
  const { module, print, twin, twins } = record;
  if (record.spec?.twins === twins.count) return record.spec;
  const found = { ...describeModule(module), site: record.describeSite() };
  return (record.spec = { kind: 'task', name, print, twin, twins: twins.count, ...found });
}

function describeExport({ module, export: name = 'default', use }: ModuleWork): WorkSpec {
  const given = moduleName(module);
  if (typeof name !== 'string') throw wrongType('export', 'a string', name);
  const target = given.startsWith('.') ? resolve(given) : given;
  if (use) {
    const inline = { source: sourceOf(use), id: ++lastInlineId };
    return { kind: 'use', name: '', ...describeModule(target), ...inline };
  }
  // Building and hashing the key is a tenth of a quick task's cost.
  const base = workingFolder();
  if (lastExport?.module === target && lastExport.name === name && lastExport.base === base) {
    return lastExport;
  }
  const key = `export\0${base}\0${target}\0${name}`;
  const spec = specs.get(key) ?? remember(key, { kind: 'export', name, ...describeModule(target) });
  return (lastExport = spec as WorkSpec & ModuleSpec);
}

function callersFile(): string | undefined {
  return callSites(describeWork)
    .map((site) => pathOf(site.getFileName() ?? ''))
    .find((name) => isAbsolute(name) && !name.startsWith(__dirname + sep));
}

function describeInline(fn: { name: string }): WorkSpec {
  const source = sourceOf(fn);
  const name = String(fn.name);
  // Functions with one text seldom differ in name, and a key that is put together is slow to hash.
  const first = specs.get(source);
  if (first?.name === name) return first;
  const plainKey = first === undefined ? source : `named\0${name}\0${source}`;
  const known = specs.get(plainKey);
  if (known) return known;
  if (/\{\s*\[native code]\s*}$/.test(source)) {
    throw new TypeError('A bound or built-in function has no source to send. Wrap it in task().');
  }
  const caller = callersFile();
  const base = caller === undefined ? workingFolder() : dirname(caller);
  const id = ++lastInlineId;
  const spec: WorkSpec = { kind: 'inline', name, source, base, id, caller };
  // Finding the caller is slow, so only a function that depends on its place has it done at every use.
  if (!/require|import|__(dir|file)name/.test(source)) return remember(plainKey, spec);
  const key = `inline\0${caller ?? base}\0${name}\0${source}`;
  const shared = specs.get(key) ?? remember(key, spec);
  inlineSpecs.set(fn, shared);
  return shared;
}

/** @internal */
export function describeWork(work: unknown, name = 'work'): WorkSpec {
  if (typeof work === 'function') {
    const record = (work as { [TASK]?: TaskRecord })[TASK];
    if (record) return describeTask(record, String(work.name));
    return inlineSpecs.get(work) ?? describeInline(work);
  }
  if (typeof work === 'object' && work !== null) return describeExport(work as ModuleWork);
  throw wrongType(name, 'a function or { module, export }', work);
}
