/** A typed array whose buffer was detached, or shrank beneath it, passes for an empty one. */
export function hasLostMemory(view: ArrayLike<unknown>): boolean {
  if (view.length > 0) return false;
  try {
    Uint8Array.prototype.keys.call(view);
    return false;
  } catch {
    return true;
  }
}

export const LOST_MEMORY = 'its buffer was detached, or has shrunk beneath it';
