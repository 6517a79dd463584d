// Tells which results are streams, and how to step them.

import type { Readable } from 'node:stream';
import { isForeignAttachment } from '../codec/attachment';
import { IpcReceiver } from '../ends/receiver';

export type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

/** A web stream's own iterator cancels it only after a pending read, which may never end. */
function iterateWebStream(stream: ReadableStream<unknown>): AsyncIterator<unknown> {
  const reader = stream.getReader();
  const settle = async (outcome: Promise<unknown>): Promise<IteratorResult<unknown>> => {
    let step: IteratorResult<unknown> | undefined;
    try {
      return (step = (await outcome) as IteratorResult<unknown>);
    } finally {
      if (step?.done !== false) reader.releaseLock();
    }
  };
  return {
    next: () => settle(reader.read()),
    return: (value) => settle(reader.cancel(value).then(() => ({ value, done: true }))),
  };
}

export function iteratorOf(value: unknown): AnyIterator | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Symbol.asyncIterator in value) {
    if (value instanceof IpcReceiver || isForeignAttachment(value)) return undefined;
    const iterable = value as AsyncIterable<unknown>;
    const isWebStream = Object.prototype.toString.call(iterable) === '[object ReadableStream]';
    return isWebStream
      ? iterateWebStream(iterable as ReadableStream<unknown>)
      : iterable[Symbol.asyncIterator]();
  }
  const isIterator = Symbol.iterator in value && typeof (value as Generator).next === 'function';
  return isIterator ? (value as Generator) : undefined;
}

export function isNodeStream(iterable: unknown): iterable is Readable {
  const { on, destroy } = iterable as Partial<Readable>;
  return typeof on === 'function' && typeof destroy === 'function';
}
