// Finds the function that the parent meant.
/* eslint-disable @typescript-eslint/no-require-imports -- It loads users' modules. */

import { AsyncLocalStorage } from 'node:async_hooks';
import { isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeOf, SpawnError } from '../errors';
import { nodeModule } from '../host';
import type { ModuleSpec, WorkSpec } from '../protocol';
import { type Callable, state } from '../state';
import { findBySite } from '../task-sites';
import { compileInline } from './inline';

type Exports = Record<string, unknown> | undefined;

/** Names the parent's entry script in all that its top level sets off, however much later. */
let entryContext: AsyncLocalStorage<string> | undefined;
/** Kept in case the module catches it. */
let refusal: Error | undefined;

state.checkSpawn = (...work) => {
  const { loading } = state;
  const loadsItself = work.some((spec) => spec && 'module' in spec && spec.module === loading);
  const culprit = loadsItself ? loading : entryContext?.getStore();
  if (culprit === undefined) return;
  refusal = new SpawnError(
    'ERR_SPAWN_LOAD',
    `${culprit} starts processes whenever it is loaded, and each child loads it again. Put its ` +
      'main part under `if (!isSpawned)`, or move the work to a module of its own.',
  );
  throw refusal;
};

const isUrl = (name: string): boolean => /^[a-z]+:/.test(name);

function locate({ module, base }: ModuleSpec): string {
  if (isAbsolute(module) || isUrl(module)) return module;
  try {
    return nodeModule().createRequire(join(base, 'index.js')).resolve(module);
  } catch (error) {
    // A package that can only be imported is left to `importFrom`.
    if (codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED') return module;
    throw error;
  }
}

/** `import()` as a file in `base` would do it. */
function importFrom(base: string, name: string): Promise<Exports> {
  return compileInline({ source: '(name) => import(name)', base, id: 0 })(name) as Promise<Exports>;
}

async function importOrRequire(spec: ModuleSpec): Promise<{ exports: Exports }> {
  const target = locate(spec);
  if (!isAbsolute(target)) {
    return { exports: await (isUrl(target) ? import(target) : importFrom(spec.base, target)) };
  }
  if (spec.isCommonJs) return { exports: require(target) };
  const file = require.resolve(target);
  try {
    return { exports: await import(pathToFileURL(file).href) };
  } catch (error) {
    // Some loaders hook only require().
    if (codeOf(error) !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    return { exports: require(file) };
  }
}

async function loadModule(spec: ModuleSpec): Promise<{ exports: Exports }> {
  state.loading = spec.module;
  refusal = undefined;
  try {
    if (spec.isEntry) entryContext ??= new AsyncLocalStorage();
    const loaded = await (spec.isEntry
      ? entryContext!.run(spec.module, importOrRequire, spec)
      : importOrRequire(spec));
    if (refusal) throw refusal;
    return loaded;
  } finally {
    state.loading = undefined;
  }
}

function findExport(exports: Exports, name: string): Callable {
  // import() may show a CommonJS module's exports only as its default.
  for (const holder of [exports, exports?.default as Exports]) {
    const found = holder && Object.hasOwn(holder, name) ? holder[name] : undefined;
    if (typeof found === 'function') return found as Callable;
  }
  if (name === 'default' && typeof exports === 'function') return exports;
  const names = Object.keys(exports ?? {}).join(', ') || 'nothing';
  throw new Error(`it is not a function. The module exports ${names}.`);
}

function findTask({ module, print, twin, twins, site }: WorkSpec & { kind: 'task' }): Callable {
  const found = state.tasks.get(module)?.get(print)?.functions;
  if (found?.length === twins) return found[twin];
  const atSite = site && findBySite(module, site);
  if (atSite) return atSite;
  if (found) {
    throw new Error(
      `the same line defines ${twins} such tasks in the parent and ${found.length} in the child, ` +
        'so they cannot be told apart. Define them all unconditionally, while the module loads.',
    );
  }
  throw new Error(
    'loading the module in the child did not define it. Call task() at the top level, outside ' +
      '`if (!isSpawned)`. If the file has changed, restart the parent. If only the parent ' +
      'transforms it, as test runners do, write each function inside its own call of task(), or ' +
      'use { module, export }.',
  );
}

export async function load(spec: WorkSpec): Promise<Callable> {
  if (spec.kind === 'inline') return compileInline(spec);
  const { exports } = await loadModule(spec);
  if (spec.kind === 'use') return compileInline(spec).bind(undefined, exports);
  return spec.kind === 'task' ? findTask(spec) : findExport(exports, spec.name);
}
