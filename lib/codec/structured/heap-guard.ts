import { IpcError } from '../../errors';

/**
 * V8 counts its young generation in the heap limit, but lasting objects cannot stay there. It does
 * not report the size, so this is the largest default.
 */
const YOUNG_GENERATION_BYTES = (parseInt(process.versions.v8) >= 13 ? 192 : 48) * 2 ** 20;
/** A message may always take this much, however full the heap seems with uncollected garbage. */
const ALWAYS_ALLOWED_BYTES = 12 * 2 ** 20;

let v8: typeof import('node:v8') | undefined;

/**
 * Stops the decoding of a message that is about to exhaust the heap, which would end the process.
 * Two bytes can stand for an object of two hundred, so the size of a message says too little.
 */
export class HeapGuard {
  private usedAtStart = Infinity;

  /** Throws if, after `comingBytes` more, the message has over three quarters of what was free. */
  check(comingBytes: number): void {
    // Required late, as it takes milliseconds to load.
    const { getHeapStatistics } = (v8 ??= require('node:v8') as typeof import('node:v8'));
    const heap = getHeapStatistics();
    this.usedAtStart = Math.min(this.usedAtStart, heap.used_heap_size);
    const limit = heap.heap_size_limit;
    const old = limit > YOUNG_GENERATION_BYTES ? limit - YOUNG_GENERATION_BYTES : limit / 4;
    const free = old - this.usedAtStart;
    const taken = heap.used_heap_size - this.usedAtStart + comingBytes;
    if (taken <= Math.max(free * 0.75, ALWAYS_ALLOWED_BYTES)) return;
    throw new IpcError(
      'ERR_IPC_LIMIT',
      'The message would take over three quarters of the free JavaScript heap. ' +
        'Split it, or raise the heap limit with --max-old-space-size.',
    );
  }
}
