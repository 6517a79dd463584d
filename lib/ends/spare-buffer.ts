// A new Buffer for each large message would cost more in page faults than decoding it does.

export const SPARE_BYTES = 8 * 2 ** 20;

// Weak, so that one large message does not cost its memory for good.
let spare: WeakRef<Buffer> | undefined;

/** At least `length` bytes, up to SPARE_BYTES, that the next call may give out again. */
export function spareBuffer(length: number): Buffer {
  let buffer = spare?.deref();
  if (buffer === undefined || buffer.length < length) {
    buffer = Buffer.allocUnsafeSlow(Math.min(2 * length, SPARE_BYTES));
    spare = new WeakRef(buffer);
  }
  return buffer;
}
