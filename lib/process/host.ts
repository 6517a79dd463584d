// What is taken from `process` once, as a test or a task may replace its members later.

export const isWindows = process.platform === 'win32';
export const hasLibuv = !('bun' in process.versions || 'deno' in process.versions);
export const exit: (code: number) => never = process.exit.bind(process);
export const sendSignal = process.kill.bind(process);

/** Undefined if it has been deleted. */
export function currentFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

/** Required late, as few programs need it and it takes time to load. */
export function nodeModule(): typeof import('node:module') {
  return require('node:module') as typeof import('node:module');
}
