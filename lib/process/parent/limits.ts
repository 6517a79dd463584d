import { addon } from '../../addon';
import { checkInteger, checkRange } from '../../arguments';
import type { PoolOptions } from '../options';

/** A pool's options, checked. Infinity stands for no limit. */
export interface Limits {
  readonly size: number;
  readonly minSize: number;
  readonly idleTimeout: number;
  readonly maxQueue: number;
  readonly maxTasks: number;
  readonly maxMemory: number;
}

function countOf(name: string, value: number, min: number): number {
  return checkInteger(name, value, min, Number.MAX_SAFE_INTEGER);
}

function limitOf(name: string, value = Infinity, min: number): number {
  return value === Infinity ? value : countOf(name, value, min);
}

export function limitsOf(options: PoolOptions = {}): Limits {
  const { minSize, idleTimeout = 10_000, maxWorkerMemory = Infinity } = options;
  const least = minSize === undefined ? 0 : countOf('minSize', minSize, 0);
  const { size = Math.max(addon.usableCpus(), least) } = options;
  return {
    size: countOf('size', size, 1),
    minSize: checkRange('minSize', minSize ?? size, 0, size),
    idleTimeout: checkRange('idleTimeout', idleTimeout, 0, Infinity),
    maxQueue: limitOf('maxQueue', options.maxQueue, 0),
    maxTasks: limitOf('maxTasksPerWorker', options.maxTasksPerWorker, 1),
    maxMemory: checkRange('maxWorkerMemory', maxWorkerMemory, 1, Infinity),
  };
}
