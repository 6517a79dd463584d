import type { Input } from './input';
import type { Output } from './output';

/** One schema, compiled for one format. Both functions throw a `Fault`. */
export interface Part<T = unknown> {
  /** No value takes fewer bytes. It is 0 only if every value takes none. */
  readonly minSize: number;
  /** Undefined is one of several values, so a missing property must not pass for it. */
  readonly needsProperty?: boolean;
  readonly write: (output: Output, value: unknown) => void;
  readonly read: (input: Input) => T;
  /** For the usual values, in generated code. `helpers` are what the source refers to. */
  readonly shortcuts?: { write: Shortcut; read: Shortcut; helpers?: Record<string, unknown> };
}

/** Source that uses the variables of in-place.ts. `when` leaves `at` as it is. */
export interface Shortcut {
  readonly when: string;
  readonly then: string;
}

/** How a format writes an unsigned integer in as few bytes as it needs. */
export interface Varint {
  /** A number below this is one byte: itself. */
  readonly oneByteBelow: number;
  /** Up to 32 bits. `bits` is the width of the type. */
  readonly write: (output: Output, value: number) => void;
  readonly read: (input: Input, bits: number) => number;
  /** 64 bits, which are in the `words` of words.ts. */
  readonly write64: (output: Output) => void;
  readonly read64: (input: Input) => void;
  readonly write128: (output: Output, value: bigint) => void;
  readonly read128: (input: Input) => bigint;
  /** As `write`, of the variable `size`, and as `read`, into `value`. */
  readonly shortcuts?: (bits: number) => { write: Shortcut; read: Shortcut };
}
