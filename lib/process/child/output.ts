// Node writes to pipes asynchronously, and drops what is pending when the process ends. So a child
// does its own writing: at once, or if the parent has to read it, before it exits.

import { fstatSync, writeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { now } from '../../clock';
import { startTimer } from '../../timers';
import { codeOf } from '../errors';
import { exit, isWindows } from '../host';

/** How long, in ms, a process that ends without a result waits for a reader that has stopped. */
const EXIT_PATIENCE = 1000;

/** For each stream that met a full pipe, the way to try again. */
const retries = new Set<() => void>();
let exitPatience = EXIT_PATIENCE;
let isExiting = false;
/** Counts successful writes. */
let progress = 0;

function pause(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
}

/** Uses a private part of Node. Without it the pipe keeps its mode, and a write may block. */
function setBlocking(stream: Writable, isBlocking: boolean): void {
  const { _handle: handle } = stream as { _handle?: { setBlocking?(value: boolean): void } };
  handle?.setBlocking?.(isBlocking);
}

// A process that inherits the pipe makes it blocking for all, so the mode is set for each write.
function writeWithoutBlocking(stream: Writable, fd: number, bytes: Buffer): number {
  setBlocking(stream, false);
  try {
    return writeSync(fd, bytes);
  } finally {
    setBlocking(stream, true);
  }
}

function isPipe(fd: number): boolean {
  const stats = fstatSync(fd);
  return stats.isFIFO() || stats.isSocket();
}

function takeOverWriting(stream: Writable, fd: number, mayDefer: boolean): void {
  const write = (bytes: Buffer, done: (error?: Error) => void): void => {
    let rest = bytes;
    while (rest.length > 0) {
      try {
        rest = rest.subarray(
          mayDefer ? writeWithoutBlocking(stream, fd, rest) : writeSync(fd, rest),
        );
        progress++;
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') return done(error as Error);
        if (mayDefer) return defer(() => write(rest, done));
        pause();
      }
    }
    done();
  };
  stream._writev = undefined;
  stream._write = (chunk: Buffer | string, encoding, done) =>
    write(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk, done);
}

function defer(write: () => void): void {
  const retry = (): void => {
    timer?.cancel();
    retries.delete(retry);
    write();
  };
  const timer = isExiting ? undefined : startTimer(2, retry).ref();
  retries.add(retry);
}

// The two streams take turns, as the parent may be reading only one.
function flush(): void {
  isExiting = true;
  for (let lastProgress = now(); retries.size > 0;) {
    const before = progress;
    for (const retry of [...retries]) retry();
    if (progress > before) lastProgress = now();
    else if (now() - lastProgress > exitPatience) return;
    else pause();
  }
}

/** `piped` lists the descriptors that lead to the parent, which `joinSync` keeps from reading. */
export function guardOutput(piped: number[]): void {
  // Writes to pipes are synchronous there already.
  if (isWindows) return;
  for (const [name, fd] of [['stdout', 1] as const, ['stderr', 2] as const]) {
    const descriptor = Object.getOwnPropertyDescriptor(process, name);
    if (!descriptor?.get || !descriptor.configurable) continue;
    // Making the stream takes milliseconds, so that is left to its first use.
    const get = (): Writable => {
      Object.defineProperty(process, name, descriptor);
      const stream = process[name];
      if (isPipe(fd)) takeOverWriting(stream, fd, piped.includes(fd));
      return stream;
    };
    Object.defineProperty(process, name, { ...descriptor, get });
  }
  process.on('exit', flush);
}

export function hasUnreadOutput(): boolean {
  return retries.size > 0;
}

/** Ends the process once its output has been read, however long that takes. */
export function exitAfterOutput(code: number): never {
  exitPatience = Infinity;
  exit(code);
}
