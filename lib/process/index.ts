import '../bundling';

export { SpawnError, type SpawnErrorCode } from './errors';
export type { ExitReason, TaskEnd, WorkerExit, WorkerStart } from './events';
export { JoinHandle } from './join-handle';
export type { JobOptions, PoolOptions, SpawnOptions } from './options';
export { Pool, type PoolStats } from './pool';
export { spawn } from './spawn';
export { isSpawned } from './state';
export { type Task, task } from './task';
export type { ModuleWork, Work } from './work';
