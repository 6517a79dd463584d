// Node blames the executable for a missing working directory, and during `joinSync` it has not said
// anything yet. So the cause of a failed start is looked for here.

import { accessSync, constants, statSync } from 'node:fs';
import { basename } from 'node:path';
import { codeOf, messageOf } from '../errors';
import type { Launch } from './launch';

const BY_CODE: Record<string, string> = {
  EAGAIN:
    'the limit on processes has been reached (`ulimit -u`, or pids.max of the cgroup). Children ' +
    'that joinSync has seen end count until the event loop has had a turn',
  EMFILE: 'this process is at its limit of open files (`ulimit -n`)',
  ENFILE: 'the system is at its limit of open files',
  ENOMEM: 'the system is out of memory',
  E2BIG: 'env, execArgv and argv are too large. Pass large values as arguments of the work',
  // gVisor gives this where Linux gives E2BIG.
  ENAMETOOLONG: 'a path is too long, or env, execArgv and argv are too large',
  ERR_ACCESS_DENIED: "Node's permission model forbids it. Add --allow-child-process",
};

function problemWith(path: string, kind: 'file' | 'directory'): string | undefined {
  try {
    if (statSync(path).isDirectory() !== (kind === 'directory')) return `is not a ${kind}`;
    accessSync(path, constants.X_OK);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') return 'does not exist';
    if (code === 'EACCES') return kind === 'file' ? 'is not executable' : 'may not be entered';
  }
  return undefined;
}

export function startProblem({ command, folder, options }: Launch, error: unknown): string {
  const code = codeOf(error);
  if (typeof code === 'string' && Object.hasOwn(BY_CODE, code)) return BY_CODE[code];
  if (error !== undefined && code === undefined) return messageOf(error);
  const withFolder = folder.isRequired && problemWith(folder.path!, 'directory');
  if (withFolder) return `cwd ${folder.path} ${withFolder}`;
  const isOnPath = basename(command) === command;
  const withCommand = !isOnPath && problemWith(command, 'file');
  if (withCommand) return `execPath ${command} ${withCommand}`;
  if (isOnPath && (code ?? 'ENOENT') === 'ENOENT') return `execPath ${command} is not on the PATH`;
  if (options.uid !== undefined || options.gid !== undefined) {
    const ids = (['uid', 'gid'] as const).filter((name) => options[name] !== undefined);
    const user = ids.map((name) => `${name} ${options[name]}`).join(' and ');
    if (code === 'EPERM' || code === 'ENOTSUP') return `this process may not change to ${user}`;
    if (code === 'EACCES' || error === undefined)
      return `${user} may not run ${command} in its cwd`;
  }
  if (code === 'ENOENT') return `the interpreter that execPath ${command} names does not exist`;
  if (error !== undefined) return messageOf(error);
  return `${BY_CODE.EMFILE}, or ${BY_CODE.EAGAIN}`;
}
