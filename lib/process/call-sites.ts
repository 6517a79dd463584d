import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';

type Below = (...args: never[]) => unknown;

const FRAMES = 16;
const giveSites = (_: Error, sites: NodeJS.CallSite[]): NodeJS.CallSite[] => sites;

/** For a program that has frozen its own `Error`. */
let spareRealm: { Error: ErrorConstructor; Object: ObjectConstructor } | undefined;

function capture(realm: NonNullable<typeof spareRealm>, below: Below): unknown {
  const { Error } = realm;
  const { prepareStackTrace, stackTraceLimit } = Error;
  if (!Reflect.set(Error, 'prepareStackTrace', giveSites)) return undefined;
  Reflect.set(Error, 'stackTraceLimit', FRAMES);
  try {
    const holder: { stack?: unknown } = new realm.Object() as object;
    Error.captureStackTrace(holder, below);
    return holder.stack;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/** The frames of the callers of `below`, nearest first, without source maps. */
export function callSites(below: Below): NodeJS.CallSite[] {
  const sites =
    capture(globalThis, below) ??
    capture((spareRealm ??= runInNewContext('({ Error, Object })')), below);
  return Array.isArray(sites) ? sites : [];
}

/** The path that a file URL stands for. Anything else stays as it is. */
export function pathOf(module: string): string {
  return module.startsWith('file:') ? fileURLToPath(module) : module;
}
