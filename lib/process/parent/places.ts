// Finds where an inline function is written, for errors. Only V8's inspector knows, so it is asked,
// within this process and only once something has failed.

import { readFileSync } from 'node:fs';
import type { Debugger, Runtime, Session } from 'node:inspector';
import { isNativeError } from 'node:util/types';
import { runInThisContext } from 'node:vm';
import { pathOf } from '../call-sites';
import { nodeModule } from '../host';
import { inlineFileOf, type WorkSpec } from '../protocol';

/** Work as a child knows it, and as the user gave it. */
export interface Described {
  readonly work: WorkSpec;
  readonly given: unknown;
}

type Inline = WorkSpec & { kind: 'inline' };

/** Where a function's source starts. Both numbers count from 0. */
interface Start {
  line: number;
  column: number;
}

interface Script {
  file: string;
  /** False if what runs is not the file's text, as under a test runner. */
  isVerbatim: boolean;
}

/** How many causes and aggregated errors are looked at. A child can send any number. */
const MAX_ERRORS = 64;
const SLOT = 'ipc-channel.inspected';

const scripts = new Map<string, Script>();
const places = new WeakMap<object, (Script & Start) | undefined>();

/** A session in the same thread answers at once. */
function ask<T>(session: Session, method: string, parameters?: object): T {
  let answer: unknown;
  session.post(method, parameters, (_, result) => (answer = result));
  return answer as T;
}

function locationOf(session: Session, fn: object): Debugger.Location {
  // Under a test runner, `globalThis` is not the one that the inspector sees.
  const global = runInThisContext('globalThis') as Record<symbol, unknown>;
  global[Symbol.for(SLOT)] = fn;
  const expression = `globalThis[Symbol.for('${SLOT}')]`;
  const { result } = ask<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression });
  delete global[Symbol.for(SLOT)];
  const { internalProperties } = ask<Runtime.GetPropertiesReturnType>(
    session,
    'Runtime.getProperties',
    { objectId: result.objectId, ownProperties: true },
  );
  return internalProperties!.find(({ name }) => name === '[[FunctionLocation]]')!.value!.value;
}

/** This has V8 list every script, which takes a tenth of a second in a large program. */
function fileOfScript(session: Session, scriptId: string): string {
  let url = '';
  session.on('Debugger.scriptParsed', ({ params }) => {
    if (params.scriptId === scriptId) url = params.url;
  });
  ask(session, 'Debugger.enable');
  return pathOf(url);
}

function startOf({ source }: Inline, { lineNumber, columnNumber = 0 }: Debugger.Location): Start {
  // V8 points at the start of an arrow function, and at the parameters of any other.
  const isArrow = /^(async\s*)?(\(|[\w$]+\s*=>)/.test(source);
  const head = source.slice(0, isArrow ? 0 : Math.max(source.indexOf('('), 0));
  const line = lineNumber - head.split('\n').length + 1;
  return { line, column: Math.max(columnNumber - head.length, 0) };
}

function isWrittenAt(file: string, { line, column }: Start, { source }: Inline): boolean {
  try {
    const text = readFileSync(file, 'utf8').split('\n').slice(line).join('\n').slice(column);
    // Node leaves spaces where it strips types.
    return source.split('').every((letter, index) => letter === ' ' || letter === text[index]);
  } catch {
    return false;
  }
}

function inspect(work: Inline, fn: object): (Script & Start) | undefined {
  let session: Session | undefined;
  try {
    const inspector = require('node:inspector') as typeof import('node:inspector');
    session = new inspector.Session();
    session.connect();
    const location = locationOf(session, fn);
    const start = startOf(work, location);
    let script = scripts.get(location.scriptId);
    if (script === undefined) {
      const isInCaller = work.caller !== undefined && isWrittenAt(work.caller, start, work);
      const file = isInCaller ? work.caller! : fileOfScript(session, location.scriptId);
      script = { file, isVerbatim: isInCaller || isWrittenAt(file, start, work) };
      scripts.set(location.scriptId, script);
    }
    return script.file === '' ? undefined : { ...script, ...start };
  } catch {
    // This runtime has no inspector, or its permission model forbids it.
    return undefined;
  } finally {
    session?.disconnect();
  }
}

/** The user's file for a place in an inline function, counted from 0 at its start. */
export function placeIn({ work, given }: Described, line = 0, column = 0): string | undefined {
  if (work.kind !== 'inline') return undefined;
  const fn = given as object;
  if (!places.has(fn)) places.set(fn, inspect(work, fn));
  const place = places.get(fn);
  if (place === undefined) return work.caller;
  const at = [place.line + line, line === 0 ? place.column + column : column] as const;
  const mapped = nodeModule()
    .findSourceMap(place.file)
    ?.findEntry(...at);
  if (mapped && 'originalSource' in mapped) {
    const { originalSource, originalLine, originalColumn } = mapped;
    return `${pathOf(originalSource)}:${originalLine + 1}:${originalColumn + 1}`;
  }
  // No line is better than a wrong one.
  return place.isVerbatim ? `${place.file}:${at[0] + 1}:${at[1] + 1}` : place.file;
}

/** Returns `thrown`, with the user's file in those of its frames that are in an inline function. */
export function relocate(thrown: unknown, described: Described): unknown {
  if (described.work.kind !== 'inline') return thrown;
  const file = inlineFileOf(described.work);
  const translate = (rest: string): string =>
    rest.replace(/^:(\d+):(\d+)|^/, (numbers, line = '2', column = '1') => {
      return placeIn(described, Math.max(line - 2, 0), column - 1) ?? file + numbers;
    });
  // Iteration reaches what is added meanwhile.
  const errors = new Set([thrown]);
  for (const error of errors) {
    if (!isNativeError(error) || typeof error.stack !== 'string') continue;
    const [start, ...rests] = error.stack.split(file);
    if (rests.length <= MAX_ERRORS)
      Reflect.set(error, 'stack', start + rests.map(translate).join(''));
    const { cause, errors: members } = error as Partial<AggregateError>;
    for (const inner of [cause, ...(Array.isArray(members) ? members.slice(0, MAX_ERRORS) : [])]) {
      if (errors.size < MAX_ERRORS) errors.add(inner);
    }
  }
  return thrown;
}
