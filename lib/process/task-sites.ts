// A child knows a task by its source and its place. Test runners rewrite both, in the parent only.
// Then a task is known as "the nth call of task() in this file", which is the same function in both
// processes if:
// - the file is the same in both;
// - each has run every call of task() that the file's text has;
// - this call is made by the module's body, once, and spells its function out.

import { readFileSync, statSync } from 'node:fs';
import { pathOf } from './call-sites';
import type { SiteSpec } from './protocol';
import { type Callable, type FileSites, isSpawned, type Site, state } from './state';

/** A larger file is taken for a bundle, which no test runner rewrites. */
const MAX_FILE_BYTES = 256 * 1024;

const CALL = /\btask\s*(?:<[^(]*>)?\(\s*(?:import\.meta\.(?:url|filename)|__filename)\s*,\s*/g;
/** What precedes a call that is the whole of a statement at the top level. */
const DECLARATION =
  /^((export )?const [\w$]+ = |(module\.)?exports(\.[\w$]+)? = |export default )$/;

function textOf(file: string): string | undefined {
  try {
    return statSync(file).size > MAX_FILE_BYTES ? undefined : readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}

/** FNV-1a. It has to notice an edit, not to withstand an attack, and node:crypto loads slowly. */
function digestOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return `${text.length}:${hash}`;
}

function startsWithFunction(code: string): boolean {
  if (/^(async\s+)?(function\b|[\w$]+\s*=>)/.test(code)) return true;
  const opening = /^(async\s*)?(<[^(]*>)?\(/.exec(code);
  if (opening === null) return false;
  let end = opening[0].length;
  for (let depth = 1; depth > 0 && end < code.length; end++) {
    if (code[end] === '(') depth++;
    else if (code[end] === ')') depth--;
  }
  // What follows an arrow function's parameters, and no other parenthesis.
  return /^\s*(=>|:)/.test(code.slice(end));
}

/** Whether the argument at `offset` is a function, or `name` as the file declares it. */
function spellsFunction(text: string, offset: number, name: string): boolean {
  const argument = text.slice(offset);
  if (startsWithFunction(argument)) return true;
  if (/^([\w$]+)\s*,?\s*\)/.exec(argument)?.[1] !== name) return false;
  const declarations = /^(?:export )?(?:(?:async )?function[ *]+([\w$]+)|const ([\w$]+) =\s*)/gm;
  return [...text.matchAll(declarations)].some(
    ({ 0: { length }, 1: declared, 2: constant, index }) =>
      declared === name || (constant === name && startsWithFunction(text.slice(index + length))),
  );
}

function describe({ text, sites }: FileSites, site: Site, fn: Callable): SiteSpec | undefined {
  const calls = [...text.matchAll(CALL)];
  if (calls.length !== sites.length) return undefined;
  const rank = sites.indexOf(site);
  const { 0: call, index } = calls[rank];
  if (!spellsFunction(text, index + call.length, fn.name)) return undefined;
  // A declaration runs again only if its module is reloaded. Anything else may be in a loop.
  const line = text.slice(text.lastIndexOf('\n', index) + 1, index);
  if (!DECLARATION.test(line) && !(site.isTopLevel && site.runs === 1)) return undefined;
  return { digest: digestOf(text), rank, siteCount: sites.length, arity: fn.length };
}

/** `chain` is the calls within `module` that led to `task`. Gives a way to describe the nearest. */
export function noteSite(
  module: string,
  chain: { line: number; column: number }[],
  fn: Callable,
): () => SiteSpec | undefined {
  const path = pathOf(module);
  const text = textOf(path);
  if (text === undefined || chain.length === 0) return () => undefined;
  const known = (state.sites ??= new Map<string, FileSites>()).get(path);
  const file = known?.text === text ? known : { text, sites: [] };
  state.sites.set(path, file);
  const [{ line, column }] = chain;
  let site = file.sites.find((other) => other.line === line && other.column === column);
  if (site === undefined) {
    site = { line, column, isTopLevel: chain.length === 1, runs: 0, fn: undefined };
    file.sites.push(site);
    file.sites.sort((a, b) => a.line - b.line || a.column - b.column);
  }
  site.runs++;
  if (isSpawned) site.fn = fn;
  return () => describe(file, site, fn);
}

export function findBySite(module: string, spec: SiteSpec): Callable | undefined {
  const file = state.sites?.get(pathOf(module));
  if (file?.sites.length !== spec.siteCount || digestOf(file.text) !== spec.digest)
    return undefined;
  const { runs, fn } = file.sites[spec.rank];
  return runs === 1 && fn?.length === spec.arity ? fn : undefined;
}
