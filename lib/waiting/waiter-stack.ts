// An error made in the event loop has none of the user's frames, and to note them at every wait
// would cost more than a round trip. But inside a promise job V8 can list who awaits that promise.

async function rejectWithWaiters(error: unknown): Promise<never> {
  // It takes one job for `resolve` to subscribe to this function's promise.
  await undefined;
  await undefined;
  const here: { stack?: unknown } = {};
  Error.captureStackTrace(here);
  const stack = (error as Error | undefined)?.stack;
  if (typeof stack === 'string' && typeof here.stack === 'string') {
    // Its first lines are a heading and this function.
    const waiters = here.stack.split('\n').slice(2);
    Reflect.set(error as Error, 'stack', [stack, ...waiters].join('\n'));
  }
  throw error;
}

/**
 * Rejects the promise of `resolve` with `error`, and adds the frames that await it to the stack.
 * The error must be this wait's own: not a signal's reason, nor one that others get too.
 */
export function failWait(resolve: (outcome: Promise<never>) => void, error: unknown): void {
  resolve(rejectWithWaiters(error));
}
