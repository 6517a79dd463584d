import type { OutgoingHandle } from '../addon';
import { wrongType } from '../arguments';
import {
  Attachment,
  describeForeign,
  isForeignAttachment,
  ONE_COPY_ADVICE,
} from '../codec/attachment';
import type { EndCodec } from '../codec/identity';
import { IpcError } from '../errors';

/** Why an object can no longer be used. Each completes "This IpcSender was ...". */
export const enum Fate {
  Closed = 'closed',
  Sent = 'moved: it was sent in a message',
  Retyped = 'moved: use what to() returned',
  Added = 'moved into an IpcReceiverSet',
  Routed = 'moved into a Route',
  Streamed = 'moved into a stream',
  Taken = 'moved: take() gave its descriptor away',
  Accepted = 'closed: it has given its one client to accept()',
}

export function closedError(className: string, fate: Fate = Fate.Closed): IpcError {
  return new IpcError('ERR_IPC_CLOSED', `This ${className} was ${fate}.`);
}

/** For an argument that should have been an end of this copy of the package. */
export function notAnEnd(name: string, expected: string, value: unknown): TypeError {
  if (!isForeignAttachment(value)) return wrongType(name, expected, value);
  return new TypeError(`${name} is ${describeForeign(value)}. ${ONE_COPY_ADVICE}`);
}

/** What `console.log` shows of an object that can no longer be used. */
export function stateAfter(fate: Fate): object {
  return fate === Fate.Closed ? { closed: true } : { closed: true, fate };
}

/** What `console.log` shows of an end's codec. */
export function nameOf({ wire }: EndCodec): string {
  return wire?.name ?? 'opaque';
}

export const describeForSending = Symbol('describeForSending');
export const markSent = Symbol('markSent');

/** An attachment that owns a native object. */
export abstract class Transferable extends Attachment {
  abstract get closed(): boolean;
  abstract close(): void;

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal Throws if it is closed. */
  abstract [describeForSending](): OutgoingHandle;

  /** @internal The message that holds it has gone. */
  abstract [markSent](): void;
}
