// Each takes milliseconds to load, so it is asked for at its first use. A bundle in the ES format
// has no `require`, and Node before 20.16 no `getBuiltinModule`.

export function nodeStream(): typeof import('node:stream') {
  return process.getBuiltinModule?.('node:stream') ?? require('node:stream');
}

export function nodeWorkerThreads(): typeof import('node:worker_threads') {
  return process.getBuiltinModule?.('node:worker_threads') ?? require('node:worker_threads');
}
