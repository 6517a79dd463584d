// Checks the options for a process, and fixes how it is to be started.

import type { SpawnOptions as NodeSpawnOptions, StdioOptions } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { checkInteger, wrongType } from '../../arguments';
import { pathOf } from '../call-sites';
import { CHILD_ENTRY } from '../child-entry';
import { codeOf, SpawnError } from '../errors';
import { currentFolder, isWindows } from '../host';
import type { SpawnOptions } from '../options';
import type { Setup, WorkSpec } from '../protocol';
import { isSpawned, state } from '../state';
import { describeWork } from '../work';
import { inheritableFlags, inheritableNodeOptions } from './flags';
import type { Described } from './places';

const MAX_DEPTH = 32;
const STDIO_NAMES: unknown[] = ['pipe', 'overlapped', 'ignore', 'inherit'];

export interface Launch {
  command: string;
  args: string[];
  /** How many of `args` are the runtime's options. */
  flagCount: number;
  options: NodeSpawnOptions;
  /** Where the process starts, and whether the user chose that. */
  folder: { path: string | undefined; isRequired: boolean };
  hasPipes: boolean;
  init: Described | undefined;
  setup: Pick<Setup, 'cwd' | 'piped' | 'foreground' | 'killGroup' | 'maxMemory'>;
  /** Why no process may be started. */
  refusal: string | undefined;
}

// Inherited flags such as `--import tsx` are relative to where the parent started.
const startFolder = state.startFolder ?? currentFolder();

function isFolder(path: string | undefined): boolean {
  try {
    return path !== undefined && statSync(path).isDirectory();
  } catch (error) {
    // The permission model may hide one that is there.
    return codeOf(error) === 'ERR_ACCESS_DENIED';
  }
}

function flagOf(name: string, value: unknown = false): boolean {
  if (typeof value === 'boolean') return value;
  throw wrongType(name, 'a boolean', value);
}

function stringsOf(name: string, value: unknown): string[] {
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw wrongType(name, 'an array of strings', value);
}

function environmentOf(env: NodeJS.ProcessEnv | undefined): NodeJS.ProcessEnv {
  if (env !== undefined && (typeof env !== 'object' || env === null)) {
    throw wrongType('env', 'an object', env);
  }
  const copy = { ...(env ?? process.env) };
  if (copy.NODE_OPTIONS && copy.NODE_OPTIONS === process.env.NODE_OPTIONS) {
    copy.NODE_OPTIONS = inheritableNodeOptions(copy.NODE_OPTIONS);
  }
  if (process.env.IPC_CHANNEL_ADDON) copy.IPC_CHANNEL_ADDON ??= process.env.IPC_CHANNEL_ADDON;
  if (process.versions.electron) copy.ELECTRON_RUN_AS_NODE ??= '1';
  return copy;
}

function isStdioEntry(entry: unknown): boolean {
  if (typeof entry === 'string') return STDIO_NAMES.includes(entry) || entry === 'ipc';
  if (typeof entry !== 'object' || entry === null) return Number.isInteger(entry ?? 0);
  // An open file, or a socket.
  return typeof Reflect.get(entry, 'fd') === 'number' || 'ref' in entry;
}

/** An entry for each descriptor. Node would refuse a bad one only when the arguments have moved. */
function stdioEntries(stdio: StdioOptions): unknown[] {
  if (STDIO_NAMES.includes(stdio)) return [stdio, stdio, stdio];
  if (Array.isArray(stdio) && stdio.every(isStdioEntry)) {
    const length = Math.max(stdio.length, 3);
    return Array.from({ length }, (_, fd) => stdio[fd] ?? (fd < 3 ? 'pipe' : 'ignore'));
  }
  const names = STDIO_NAMES.map((name) => `'${name}'`).join(', ');
  throw new TypeError(`stdio must be ${names}, or an array of those, descriptors or open streams.`);
}

function isSingleExecutable(): boolean {
  try {
    return (require('node:sea') as { isSea(): boolean }).isSea();
  } catch {
    // Node has that module from 20.12. Before, such a program has itself as its script.
    return process.argv[1] === process.argv0 || process.argv[1] === process.execPath;
  }
}

function refusalOf(execPath: string): string | undefined {
  if (execPath !== process.execPath || !isSingleExecutable()) return undefined;
  return (
    'this program is a single executable, which can only run itself. Set the option execPath to ' +
    'a Node binary'
  );
}

function folderOf(cwd: string | URL | undefined): string | undefined {
  if (cwd === undefined) return undefined;
  const name: unknown = typeof cwd === 'string' ? cwd : cwd?.href;
  if (typeof name !== 'string') throw wrongType('cwd', 'a string or a URL', cwd);
  return resolve(pathOf(name));
}

export function planLaunch(options: SpawnOptions = {}, maxMemory = Infinity): Launch {
  const { execPath = process.execPath, stdio = 'inherit', uid, gid, init } = options;
  const { execArgv = inheritableFlags(process.execArgv), argv = process.argv.slice(2) } = options;
  if (typeof execPath !== 'string' || execPath === '')
    throw wrongType('execPath', 'a path', execPath);
  if (uid !== undefined) checkInteger('uid', uid, 0, 2 ** 31 - 1);
  if (gid !== undefined) checkInteger('gid', gid, 0, 2 ** 31 - 1);
  const killGroup = flagOf('killGroup', options.killGroup);
  const foreground = flagOf('foreground', options.foreground);
  if (killGroup && foreground) throw new TypeError('killGroup and foreground exclude each other.');
  const env = environmentOf(options.env);
  const args = [...stringsOf('execArgv', execArgv), CHILD_ENTRY, ...stringsOf('argv', argv)];
  const cwd = folderOf(options.cwd) ?? currentFolder();
  if ([execPath, cwd, args, Object.entries(env)].join().includes('\0')) {
    throw new TypeError('execPath, execArgv, argv, cwd and env cannot hold a null character.');
  }
  const isPipe = stdioEntries(stdio).map((entry) => entry === 'pipe' || entry === 'overlapped');

  const inheritsFlags = options.execArgv === undefined && (execArgv.length > 0 || env.NODE_OPTIONS);
  const startsElsewhere =
    inheritsFlags && cwd !== startFolder && [cwd, startFolder].every(isFolder);
  return {
    command: execPath,
    args,
    flagCount: execArgv.length,
    // A signal to the parent's group must not end the work that the parent wants to finish. On
    // Windows `detached` would take the console away, so there the child ignores Ctrl-C.
    options: { env, uid, gid, stdio, detached: !foreground && !isWindows },
    folder: startsElsewhere
      ? { path: startFolder, isRequired: false }
      : { path: cwd, isRequired: options.cwd !== undefined },
    hasPipes: isPipe.includes(true),
    init: init === undefined ? undefined : { work: describeWork(init, 'init'), given: init },
    setup: {
      cwd: startsElsewhere ? { path: cwd!, isRequired: options.cwd !== undefined } : undefined,
      piped: [1, 2].filter((fd) => isPipe[fd]),
      foreground,
      killGroup,
      maxMemory,
    },
    refusal: refusalOf(execPath),
  };
}

/** Undefined to inherit the parent's, which works even if it is deleted or closed to `uid`. */
export function firstFolderOf({
  folder: { path, isRequired },
  options,
}: Launch): string | undefined {
  const isCurrent = path === currentFolder();
  if (isRequired) return isCurrent && options.uid !== undefined ? undefined : path;
  return isCurrent || !isFolder(path) ? undefined : path;
}

/** Throws if starting a process for this work looks like the start of a fork bomb. */
export function checkNesting(...work: (WorkSpec | undefined)[]): void {
  if (isSpawned && state.depth === 0) {
    throw new SpawnError(
      'ERR_SPAWN_LOAD',
      'A preloaded module, or a program that is built into execPath, spawns in every child too. ' +
        'Put that part under `if (!isSpawned)`, or set execPath to a plain Node binary.',
    );
  }
  state.checkSpawn?.(...work);
  if (state.depth < MAX_DEPTH) return;
  throw new SpawnError(
    'ERR_SPAWN_LOAD',
    `Spawns nest to a limit of ${MAX_DEPTH} levels. Spawn from a higher level, or if a module ` +
      'spawns whenever it is loaded, put that part under `if (!isSpawned)`.',
  );
}
