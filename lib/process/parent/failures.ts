// The wording of every way in which work can fail to give a result.

import { messageOf, SpawnError } from '../errors';
import { isWindows } from '../host';
import type { Exit } from './child';
import { START_ALLOWANCE } from './deadline';
import type { Job, Verdict } from './job';
import type { Launch } from './launch';
import { type Described, placeIn, relocate } from './places';
import { startProblem } from './start-problem';

/** The error that a process said it would end with. */
export interface LastWords {
  about: 'init' | 'crash';
  error: unknown;
}

/** All that is known of how a process ended. */
export interface Death extends Exit {
  pid: number | undefined;
  launch: Launch;
  lastWords: LastWords | undefined;
  wasReady: boolean;
  hasWorked: boolean;
  wasKilled: boolean;
  heapRanOut: boolean;
}

/** Finding an inline function's place is too slow for each of a long queue's jobs. */
function nameOf(described: Described, withPlace = true): string {
  const { work } = described;
  if (work.kind === 'use') return work.module;
  if (work.kind === 'export') return `the export "${work.name}" of ${work.module}`;
  const kind = work.kind === 'task' ? 'task' : 'function';
  const name = work.name === '' ? `an anonymous ${kind}` : `the ${kind} ${work.name}`;
  if (work.kind === 'task') {
    // Most tasks are anonymous, and their print starts with the line.
    const line = work.name === '' && /^\d+/.exec(work.print)?.[0];
    return `${name} of ${work.module}${line ? `:${line}` : ''}`;
  }
  const place = withPlace ? placeIn(described) : undefined;
  return place === undefined ? name : `${name} at ${place}`;
}

export function loadFailure(job: Job, cause: unknown): SpawnError {
  const message = `Cannot load ${nameOf(job)}: ${messageOf(cause)}`;
  return new SpawnError('ERR_SPAWN_LOAD', message, { cause: relocate(cause, job) });
}

export function poolClosed(): SpawnError {
  return new SpawnError('ERR_SPAWN_POOL_CLOSED', 'The pool was shut down or killed.');
}

export function queueFull(maxQueue: number): SpawnError {
  const message = `Every worker is busy, and the queue is at its maxQueue of ${maxQueue}. Shed the task, or await pool.ready() first.`;
  return new SpawnError('ERR_SPAWN_QUEUE_FULL', message);
}

export function unstartable(cause: unknown, problem = messageOf(cause)): SpawnError {
  const message = `The process could not start: ${problem.replace(/\.?$/, '.')}`;
  return new SpawnError('ERR_SPAWN_CRASHED', message, { cause });
}

function ranOutOfMemory({ exitCode, signal, heapRanOut }: Death): boolean {
  // V8 aborts, which Node on Windows turns into this code.
  return heapRanOut && (signal === 'SIGABRT' || signal === 'SIGTRAP' || exitCode === 134);
}

function mannerOf(death: Death): string {
  const { exitCode, signal } = death;
  const code = exitCode === null ? '' : ` with code ${exitCode}`;
  const how = signal === null ? `exited${code}` : `was ended by ${signal}`;
  return ranOutOfMemory(death) ? `ran out of memory and ${how}` : how;
}

function adviceOn(death: Death): string {
  const { exitCode, signal, wasReady, wasKilled, launch } = death;
  if (ranOutOfMemory(death)) {
    return 'Its JavaScript heap was full: --max-old-space-size in execArgv sets the limit.';
  }
  if (wasKilled) return 'It had closed its channel, and did not exit.';
  if (signal === 'SIGKILL') {
    return "This library did not send it. The system does when its memory, or a container's, runs short.";
  }
  if (wasReady || signal !== null) return '';
  const { command, args, flagCount, options, init } = launch;
  const flags = [...args.slice(0, flagCount), options.env?.NODE_OPTIONS ?? ''].join(' ').trim();
  if (exitCode === 9 && flags) return `Node refused one of these options: ${flags}`;
  const runtime = `${command} ${flags}`.trim();
  const orInit = init ? ', or init ended the process' : '';
  return `\`${runtime}\` could not run this package${orInit}. Its stderr may say why.`;
}

/** For a process that ended unasked. `job` is absent for a worker that had none. */
export function died(death: Death, job: Job | undefined): SpawnError {
  const { pid, exitCode, signal, startError, launch, lastWords } = death;
  if (pid === undefined) return unstartable(startError, startProblem(launch, startError));
  const cause = lastWords?.error;
  for (const described of [job, launch.init]) if (described) relocate(cause, described);
  if (lastWords?.about === 'init') {
    return new SpawnError('ERR_SPAWN_LOAD', `init failed: ${messageOf(cause)}`, { cause });
  }
  const when = death.wasReady
    ? `before ${job ? `its work, ${nameOf(job)}, had finished` : 'its first task'}`
    : `before it was ready${job ? ` for ${nameOf(job)}` : ''}`;
  const why = lastWords ? `: ${messageOf(cause)}` : `. ${adviceOn(death)}`.trimEnd();
  const message = `Process ${pid} ${mannerOf(death)} ${when}${why}`;
  return new SpawnError('ERR_SPAWN_CRASHED', message, { exitCode, signal, cause });
}

/** `exit` is absent if the work was stopped before it began. */
export function stopped(job: Job, verdict: Verdict, exit?: Exit): unknown {
  if (verdict.kind === 'aborted') return verdict.reason;
  // Windows has no signals, and Node reports the one that was asked for.
  const details = exit && isWindows ? { signal: job.sentence?.signal } : exit;
  const name = nameOf(job, exit !== undefined);
  if (verdict.kind === 'killed') {
    return new SpawnError('ERR_SPAWN_KILLED', `${exit ? 'Killed' : 'Cancelled'} ${name}.`, details);
  }
  const message =
    verdict.kind === 'timeout'
      ? `Killed ${name} at its timeout of ${job.timeout} ms.`
      : `The process for ${name} was not ready within ${Math.max(job.timeout, START_ALLOWANCE)} ms. A longer timeout gives it more.`;
  return new SpawnError('ERR_SPAWN_TIMEOUT', message, details);
}
