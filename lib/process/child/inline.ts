// Turns the source of a function back into one.

import { dirname } from 'node:path';
import { compileFunction, Script } from 'node:vm';
import { messageOf } from '../errors';
import { nodeModule } from '../host';
import { inlineFileOf, type InlineSource, type WorkSpec } from '../protocol';
import type { Callable } from '../state';

interface CompilableModule extends NodeJS.Module {
  _compile(source: string, filename: string, format: 'commonjs'): void;
}

interface ModuleClass {
  new (id: string): CompilableModule;
  prototype: Partial<CompilableModule>;
  _nodeModulePaths(folder: string): string[];
}

const FIX = 'Pass it as an argument, or define the function with task() to keep its module.';

/** Stand-ins for the helpers that esbuild, tsx, tsc and Vite put at the top of a module. */
const HELPERS: Record<string, string> = {
  __name: `(fn, value) => Object.defineProperty(fn, 'name', { value, configurable: true })`,
  __publicField: `(object, key, value) => Object.defineProperty(object, key,
    { value, enumerable: true, configurable: true, writable: true })[key]`,
  __require: 'require',
  __toESM: `(m, isNodeMode) => (m?.__esModule && !isNodeMode ? m : { ...m, default: m })`,
  __importStar: `(m) => (m?.__esModule ? m : { ...m, default: m })`,
  __importDefault: `(m) => (m?.__esModule ? m : { default: m })`,
  __vite_ssr_dynamic_import__: '(name) => import(name)',
};

/** Stands in for the counters of Istanbul (nyc, Jest), as in `cov_1a2b().s[0]++`. */
const COUNTERS = `(() => { const sink = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 0 : sink), set: () => true, apply: () => sink,
}); return sink; })()`;

function helpersFor(source: string): string {
  const names = new Set(source.match(/\b(__\w+|cov_[a-z0-9]+(?=\(\)\.[sfb]\[|\.[sfb]\[))/g));
  const lines = [...names].flatMap((name) => {
    const helper = name.startsWith('cov_') ? COUNTERS : HELPERS[name];
    return typeof helper === 'string' ? [`const ${name} = ${helper};`] : [];
  });
  // On one line, so that the function starts on the second.
  return lines.join('').replaceAll('\n', '');
}

/**
 * Runs `body` as the CommonJS module `filename`, so that it can require() and import() what a file
 * there could. That takes private parts of Node. Without them, only require() works.
 */
function runAsModule(body: string, filename: string): unknown {
  // On Node the first is the same class, and spares loading node:module. On Bun it is not.
  const Module = (
    '_nodeModulePaths' in module.constructor ? module.constructor : nodeModule().Module
  ) as Partial<ModuleClass>;
  if (Module._nodeModulePaths && Module.prototype?._compile) {
    const holder = Object.assign(new (Module as ModuleClass)(filename), { filename });
    holder.paths = Module._nodeModulePaths(dirname(filename));
    holder._compile(body, filename, 'commonjs');
    return takeExports(holder);
  }
  const { createRequire } = nodeModule();
  const holder = { exports: undefined };
  compileFunction(body, ['module', 'require'], { filename })(holder, createRequire(filename));
  return takeExports(holder);
}

/** `module.exports` would wrongly pass for that of the function's own module. */
function takeExports(holder: { exports: unknown }): unknown {
  const { exports } = holder;
  holder.exports = undefined;
  return exports;
}

function evaluate(spec: InlineSource, expression: string): unknown {
  // Strict, so that assigning to a variable that stayed behind is an error.
  const prologue = `'use strict';${helpersFor(spec.source)}`;
  // The parameter `exports` hides what would wrongly pass for the state of the function's own module.
  const file = JSON.stringify(spec.caller ?? inlineFileOf(spec));
  const body = `${prologue}module.exports = ((__filename, exports) => ${expression})(${file});`;
  return runAsModule(body, inlineFileOf(spec));
}

export function compileInline(spec: InlineSource): Callable {
  // The source of a method is not an expression.
  const forms = [`(\n${spec.source}\n)`, `Object.values({\n${spec.source}\n})[0]`];
  // Checked apart, because Node would add a misleading warning about ES modules.
  if (spec.source.includes('import.meta') && !forms.some(isScript)) {
    throw new Error(`A function that is sent as source cannot use import.meta. ${FIX}`);
  }
  let firstError: unknown;
  for (const form of forms) {
    try {
      return evaluate(spec, form) as Callable;
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError;
}

function isScript(source: string): boolean {
  try {
    new Script(source);
    return true;
  } catch {
    return false;
  }
}

function missingName(source: string, error: unknown): string | undefined {
  const message = messageOf(error);
  if (error instanceof TypeError) {
    // tsc turns a use of an exported constant into `exports.name`.
    const property = /^Cannot \w+ properties of undefined \(\w+ '(.+)'\)$/.exec(message)?.[1];
    return property && source.includes(`exports.${property}`) ? property : undefined;
  }
  const name = error instanceof ReferenceError && /^(\S+) is not defined$/.exec(message)?.[1];
  return name && source.includes(name) ? name : undefined;
}

/** Adds the fix to an error that comes of a variable that stayed behind in the parent. */
export function explainInlineError(spec: WorkSpec, error: unknown): unknown {
  const name = spec.kind === 'inline' && missingName(spec.source, error);
  if (!name) return error;
  const message = `${name} is not defined: a function that is sent as source cannot see the variables and imports around it. ${FIX}`;
  const frames = String((error as Error).stack).replace(/^.*/, '');
  const explained = new ReferenceError(message);
  explained.stack = `ReferenceError: ${message}${frames}`;
  return Object.assign(explained, { code: 'ERR_SPAWN_LOAD' });
}
