/** Adds the frames of those who called `below` to the other side's. */
export function addFrames(thrown: unknown, below: (...args: never[]) => unknown): void {
  if (!(thrown instanceof Error) || typeof thrown.stack !== 'string') return;
  const here: { stack?: unknown } = {};
  Error.captureStackTrace(here, below);
  if (typeof here.stack === 'string') thrown.stack += here.stack.replace(/^.*/, '');
}
