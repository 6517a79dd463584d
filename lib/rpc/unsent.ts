import { channel } from '../ends/channel';

/** Sends a value to nobody, so that exactly what would have moved is closed. */
export function dropUnsent(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  let ends;
  try {
    (ends = channel())[0].send(value);
  } catch {
    // It would not have moved.
  }
  ends?.forEach((end) => end.close());
}
