import { IpcDescriptor } from '../ends/descriptor';
import { IpcReceiver } from '../ends/receiver';
import { IpcSender } from '../ends/sender';
import { IpcSharedMemory } from '../ends/shared-memory';

export type Attached = IpcSender<unknown> | IpcReceiver<unknown> | IpcSharedMemory | IpcDescriptor;

export function isAttached(value: unknown): value is Attached {
  return (
    value instanceof IpcSender ||
    value instanceof IpcReceiver ||
    value instanceof IpcSharedMemory ||
    value instanceof IpcDescriptor
  );
}

function membersOf(value: object): Iterable<unknown> {
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  if (value instanceof Set) return value;
  if (!(value instanceof Error)) return Object.values(value);
  return Reflect.ownKeys(value).map((key) => Reflect.get(value, key));
}

/** The ends, regions and descriptors in a value that came out of a channel, and its rough size. */
export function survey(root: object): { attached: Attached[]; bytes: number } {
  const attached: Attached[] = [];
  let bytes = 0;
  // Iteration reaches what is added meanwhile.
  const seen = new Set([root]);
  for (const value of seen) {
    if (isAttached(value)) {
      attached.push(value);
    } else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      bytes += value.byteLength;
    } else {
      for (const member of membersOf(value)) {
        bytes += typeof member === 'string' ? member.length : 8;
        if (typeof member === 'object' && member !== null) seen.add(member);
      }
    }
  }
  return { attached, bytes };
}

/** Closes what a value that came out of a channel holds, if nobody is to get it. */
export function discard(value: unknown): void {
  for (const item of survey([value]).attached) item.close();
}
