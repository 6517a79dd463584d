import { channel } from '../../ends/channel';
import type { IpcReceiver } from '../../ends/receiver';
import { IpcSender } from '../../ends/sender';
import { IpcSharedMemory } from '../../ends/shared-memory';
import { type Attached, survey } from '../attachments';
import { renamePath } from '../errors';
import type { Job } from './job';

/** Arguments of more bytes than this go only to an idle worker. */
const HEAVY_BYTES = 16 * 1024;

function isSmallPrimitive(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= HEAVY_BYTES;
  if (typeof value === 'object') return value === null;
  return typeof value !== 'function' && typeof value !== 'symbol';
}

/** Takes a pool's own copy of each task's arguments, which outlasts a worker's crash. */
export class Copier {
  #loop: [IpcSender<unknown[]>, IpcReceiver<unknown[]>] | undefined;
  readonly #regions = new Map<IpcSharedMemory, { copy: IpcSharedMemory; users: number }>();

  /** If it throws, nothing has moved. */
  copyInto(job: Job, args: readonly unknown[]): void {
    const values = (job.args = [...args]);
    if (values.every(isSmallPrimitive)) return;

    // A sender or region that goes through a channel costs a descriptor, and a queued task must not.
    const kept = new Map<unknown, Attached>();
    const regions: IpcSharedMemory[] = [];
    let attached: Attached[] = [];
    const release = (): void => {
      for (const item of kept.values()) if (item instanceof IpcSender) item.close();
      for (const region of regions) this.#releaseRegion(region);
      for (const item of attached) item.close();
    };
    try {
      for (const value of values) {
        if (kept.has(value)) continue;
        if (value instanceof IpcSender && !value.closed) {
          kept.set(value, value.clone());
        } else if (value instanceof IpcSharedMemory && !value.closed) {
          kept.set(value, this.#holdRegion(value));
          regions.push(value);
        }
      }
      const copy = this.#throughChannel(values.map((value) => (kept.has(value) ? null : value)));
      const found = survey(copy);
      attached = found.attached;
      job.args = copy.map((value, index) => kept.get(values[index]) ?? value);
      job.isHeavy = found.bytes > HEAVY_BYTES;
    } catch (error) {
      release();
      throw renamePath(error, 'value', 'args');
    }
    if (kept.size + attached.length === 0) return;
    for (const value of kept.keys()) if (value instanceof IpcSender) value.close();
    job.isHeavy = true;
    job.hasEnds = [...kept.values(), ...attached].some((x) => !(x instanceof IpcSharedMemory));
    job.release = release;
  }

  close(): void {
    this.#loop?.forEach((end) => end.close());
    this.#loop = undefined;
  }

  #throughChannel(values: unknown[]): unknown[] {
    const [tx, rx] = (this.#loop ??= channel<unknown[]>());
    tx.send(values);
    try {
      return rx.tryRecv()!.value;
    } catch (error) {
      // The message may still be in there.
      this.close();
      throw error;
    }
  }

  #holdRegion(region: IpcSharedMemory): IpcSharedMemory {
    const held = this.#regions.get(region) ?? { copy: region.clone(), users: 0 };
    this.#regions.set(region, held);
    held.users++;
    return held.copy;
  }

  #releaseRegion(region: IpcSharedMemory): void {
    const held = this.#regions.get(region)!;
    if (--held.users > 0) return;
    held.copy.close();
    this.#regions.delete(region);
  }
}
