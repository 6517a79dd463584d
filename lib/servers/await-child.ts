// Waiting for a one-shot server's client when that is a child, which may end without a word.

import type { ChildProcess } from 'node:child_process';
import { addon } from '../addon';
import { wrongType } from '../arguments';
import { IpcError } from '../errors';
import { startTimer, type Timer } from '../timers';
import { type Attempted, EMPTY, ENDED, type WaitOptions } from '../waiting/attempt';
import type { WaitQueue } from '../waiting/wait-queue';

/** A dying child's sender closes a moment before its exit code is known. In ms. */
const EXIT_CODE_DELAY = 500;

export function clientLeft(how = 'The client closed its sender or ended', cause?: Error): IpcError {
  const message = `${how} before it had sent a message.`;
  return new IpcError('ERR_IPC_DISCONNECTED', message, cause && { cause });
}

function describeEnd({ pid, exitCode, signalCode }: ChildProcess): string | undefined {
  if (pid === undefined) return 'The child failed to start';
  if (signalCode !== null) return `The child was ended by ${signalCode}`;
  return exitCode === null ? undefined : `The child exited with code ${exitCode}`;
}

/** Waits until `tryAccept` gives a client, and rejects with how `child` ended if it sent nothing. */
export async function acceptFrom<T>(
  child: ChildProcess,
  waits: WaitQueue,
  tryAccept: () => Attempted<T> | typeof ENDED,
  options: WaitOptions,
): Promise<T> {
  if (typeof child?.on !== 'function') throw wrongType('child', 'a ChildProcess', child);
  let spawnError: Error | undefined;
  let delay: Timer | undefined;
  let delayIsOver = false;
  const wake = (): void => waits.wake();
  const onError = (error: Error): void => {
    spawnError = error;
    wake();
  };
  const attempt = (): Attempted<T> => {
    const ending = describeEnd(child);
    // Whatever it sent was sent before it ended, so one look after that is final.
    if (ending) addon.poll(0);
    const result = tryAccept();
    if (result !== EMPTY && result !== ENDED) return result;
    // The reason for a failed start comes as an event, which must find its listener.
    if (ending && (child.pid !== undefined || child.exitCode !== null))
      throw clientLeft(ending, spawnError);
    if (result === EMPTY) return EMPTY;
    if (delayIsOver) throw clientLeft();
    delay ??= startTimer(EXIT_CODE_DELAY, () => {
      delayIsOver = true;
      wake();
    }).ref();
    return EMPTY;
  };

  child.on('exit', wake).on('error', onError);
  try {
    return await waits.wait(attempt, options);
  } finally {
    child.off('exit', wake).off('error', onError);
    delay?.cancel();
  }
}
