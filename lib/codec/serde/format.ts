/** Everything that decides the bytes of a value. The formats differ in numbers and chars alone. */
export interface Format {
  /** It travels with a channel end. Its bits say: 1 varints, 2 big-endian, 4 postcard. */
  readonly id: number;
  /** How the name of a codec begins. */
  readonly name: string;
  /** For lengths, variant indexes and integers wider than a byte. */
  readonly integers: 'fixint' | 'varint' | 'postcard';
  readonly little: boolean;
}

export const formats: readonly Format[] = [
  { id: 0, name: 'bincode fixint little', integers: 'fixint', little: true },
  { id: 1, name: 'bincode varint little', integers: 'varint', little: true },
  { id: 2, name: 'bincode fixint big', integers: 'fixint', little: false },
  { id: 3, name: 'bincode varint big', integers: 'varint', little: false },
  { id: 5, name: 'postcard', integers: 'postcard', little: true },
];

/** What bincode 1's `serialize` writes. */
export const BINCODE = formats[0];
export const POSTCARD = formats[4];
