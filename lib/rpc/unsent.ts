import { channel } from '../ends/channel';
import { lend } from './loans';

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

/** `dropUnsent` for arguments, among which may be functions and signals. */
export function dropArguments(args: unknown[]): void {
  try {
    lend(args);
  } catch {
    // A getter threw, so nothing would have moved.
    return;
  }
  if (args.some((item) => typeof item === 'object' && item !== null)) dropUnsent(args);
}
