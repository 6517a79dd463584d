import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import { debuglog } from 'node:util';
import { soon } from '../../timers';
import { hasLibuv, isWindows, sendSignal } from '../host';
import { native } from '../native';
import { OFFER_VARIABLE } from '../protocol';
import { firstFolderOf, type Launch } from './launch';

export interface Exit {
  exitCode: number | null;
  signal: string | null;
  /** What Node said of a process that never started. It may not have said it yet. */
  startError?: Error | undefined;
}

/** Piped output is read ahead up to this many bytes. */
const OUTPUT_BUFFER = 8 * 2 ** 20;

const trace = debuglog('ipc-channel');
const uid = process.geteuid?.bind(process);

// Node throws away a child's output if nobody is reading it when the child exits.
function keep(output: Readable | null | undefined): Readable | null {
  if (!output) return null;
  const { PassThrough } = require('node:stream') as typeof import('node:stream');
  const kept = new PassThrough({ highWaterMark: OUTPUT_BUFFER });
  output.on('error', (error) => kept.destroy(error));
  return output.pipe(kept).on('close', () => output.destroy());
}

function start(launch: Launch, offerName: string): ChildProcess {
  if (launch.refusal) throw new Error(launch.refusal);
  // Required late, as it takes milliseconds to load, and a child that loads tasks needs it not.
  const { spawn } = require('node:child_process') as typeof import('node:child_process');
  const { command, args, options } = launch;
  const env = { ...options.env, [OFFER_VARIABLE]: `${offerName}:${uid?.() ?? 0}` };
  return spawn(command, args, { ...options, cwd: firstFolderOf(launch), env });
}

/** How the child has ended, if it has, whether or not Node knows of it yet. */
function peek(pid: number): Exit | undefined {
  const end = native.childEnd(pid, hasLibuv);
  if (end === undefined) return undefined;
  if (end === null || end.signal === 0) return { exitCode: end?.exitCode ?? null, signal: null };
  const [name] = Object.entries(constants.signals).find(([, each]) => each === end.signal) ?? [];
  return { exitCode: null, signal: name ?? `signal ${end.signal}` };
}

/** A process whose end can be seen with or without the event loop. It keeps nothing alive. */
export class Child {
  /** Undefined if it could not start. */
  readonly pid: number | undefined;
  readonly stdin: Writable | null;
  readonly stdout: Readable | null;
  readonly stderr: Readable | null;
  /** Whether this process has sent it SIGKILL. */
  wasKilled = false;
  readonly #hasOwnGroup: boolean;
  #process: ChildProcess | undefined;
  /** Undefined once it has been called. */
  #onExit: ((exit: Exit) => void) | undefined;
  #startError: Error | undefined;

  /** Never throws. `onExit` is called once, and not from here. */
  constructor(launch: Launch, offerName: string, onExit: (exit: Exit) => void) {
    // On Windows the child puts itself in a job, which ends with it.
    this.#hasOwnGroup = launch.setup.killGroup && !isWindows;
    this.#onExit = onExit;
    try {
      this.#process = start(launch, offerName);
    } catch (error) {
      // Node throws some reasons for a failed start, and emits the others.
      this.#startError = error as Error;
    }
    const started = this.#process;
    this.pid = started?.pid;
    // A child may end without reading its input, which is no reason to crash the parent.
    this.stdin = started?.stdin?.on('error', () => {}) ?? null;
    this.stdout = keep(started?.stdout);
    this.stderr = keep(started?.stderr);
    started?.on('exit', (exitCode, signal) => this.#end({ exitCode, signal }));
    started?.on('error', (error) => (this.#startError ??= error));
    started?.unref();
    if (this.pid === undefined) soon(() => this.look());
    else trace('spawned %d: %s %j', this.pid, launch.command, launch.args);
  }

  /** Keeps the program alive until this process has ended. */
  ref(): void {
    this.#process?.ref();
  }

  /** Says whether the pipes to this process keep the program alive. */
  refPipes(isReferenced: boolean): void {
    for (const pipe of (this.#process?.stdio ?? []) as (Socket | null)[]) {
      if (isReferenced) pipe?.ref?.();
      else pipe?.unref?.();
    }
  }

  kill(signal: NodeJS.Signals): void {
    if (this.#onExit === undefined || this.pid === undefined) return;
    this.wasKilled ||= signal === 'SIGKILL';
    if (this.#hasOwnGroup) this.#signalGroup(signal);
    // Node may have reaped it and not said so yet, and then the pid is no longer its own.
    else if (peek(this.pid) === undefined) this.#process!.kill(signal);
  }

  /** With `killGroup`, ends the programs that a process that has just crashed leaves behind. */
  killRemains(): void {
    if (this.#hasOwnGroup && this.pid !== undefined) this.#signalGroup('SIGKILL');
  }

  /** Calls `onExit` now if the process has ended. */
  look(): void {
    if (this.#onExit === undefined) return;
    const neverStarted = { exitCode: null, signal: null, startError: this.#startError };
    const exit = this.pid === undefined ? neverStarted : peek(this.pid);
    if (exit) this.#end(exit);
  }

  // A group's id stays its own for as long as any member lives.
  #signalGroup(signal: NodeJS.Signals): void {
    try {
      sendSignal(-this.pid!, signal);
    } catch {
      // None is left.
    }
  }

  #end(exit: Exit): void {
    const onExit = this.#onExit;
    if (onExit === undefined) return;
    this.#onExit = undefined;
    if (this.pid === undefined) trace('could not spawn: %s', exit.startError?.message);
    else trace('exited %d: %s', this.pid, exit.signal ?? `code ${exit.exitCode}`);
    onExit(exit);
  }
}
