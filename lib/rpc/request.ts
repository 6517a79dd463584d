import type { AsyncResource } from 'node:async_hooks';
import type { Timer } from '../timers';
import type { Lent } from './loans';
import { ignore, type RequestKind } from './protocol';

/** How requests are made. */
export interface Terms {
  timeout: number;
  signal: AbortSignal | undefined;
  isBlocking: boolean;
  /** Holds each request until its answer, for whoever may have to give them all up. */
  group?: Set<Request>;
  /** Is given up when one of these steps is. */
  stream?: Request;
}

/** A request of this side. It is open until its answer, or the end of the stream that it gave. */
export class Request {
  readonly kind: RequestKind;
  readonly terms: Terms;
  id = 0;
  isWaiting = false;
  resolve: (value: unknown) => void = ignore;
  reject: (reason: unknown) => void = ignore;
  timer: Timer | undefined = undefined;
  lent: Lent[] | undefined = undefined;
  /** The async context in which its callbacks run. */
  scope: AsyncResource | undefined = undefined;
  stopListening: (() => void)[] | undefined = undefined;
  /** The pending steps of its stream. */
  steps: Set<Request> | undefined = undefined;
  /** Set once it has been given up. */
  failure: { reason: unknown } | undefined = undefined;

  constructor(kind: RequestKind, terms: Terms) {
    this.kind = kind;
    this.terms = terms;
  }
}
