// The byte format is described in docs/internals/codecs.md. Constants are const enums so that they compile
// to literals: an exported `const` would be a property load in every hot path.

/** The bits of a message's first byte. */
export const enum Flag {
  /** Some object occurs twice, so the decoder must number them all. */
  References = 1,
  /** Memory and text follow the value. The last four bytes say where they start. */
  Appendix = 2,
}

/** The first byte of a value. */
export const enum Tag {
  /** Tags up to this one are the integer itself. */
  MaxSmallInt = 0x7f,
  /** Plus the length, up to `Limit.ShortString`. In Latin-1. */
  ShortString = 0x80,
  /** Likewise, in UTF-16. */
  ShortWideString = 0x90,
  Text = 0xa0,
  Int32,
  Float64,
  Undefined,
  Null,
  False,
  True,
  BigInt64,
  BigIntHex,
  Reference,
  /** In place of the value of an error's field. */
  Omitted,
  /** This tag and all later ones make an object, which takes the next reference number. */
  NewShape = 0xb0,
  KnownShape,
  Array,
  Dictionary,
  KeyedArray,
  Map,
  Set,
  Date,
  RegExp,
  Boxed,
  Error,
  Buffer,
  ArrayBuffer,
  View,
  Attachment,
  /** As `Array`, but it begins with a run of numbers that have no tags. */
  NumberArray,
  /** Before an object whose contents follow the rest of the value. */
  Deferred,
}

/** How a run of bytes or text is stored. */
export const enum Storage {
  Inline,
  Attached,
  Latin1,
  Utf16,
}

export const enum Limit {
  /** The levels that are written in place. An object below them is deferred. */
  Recursion = 200,
  /** Ends a chain of getters that has no end. */
  Depth = 100_000,
  /** What a Map can hold, and so what the encoder can keep track of. */
  Objects = 16_777_216,
  /** V8 aborts the process when an array outgrows about 112 million elements. */
  Elements = 100_000_000,
  /** V8 makes `new Array(length)` a hash table above this length. */
  PresizedElements = 1 << 25,
  /** Past 2^23 properties, V8 renumbers them all on each addition. */
  Properties = 8_000_000,
  /** Longer strings go in text blocks. V8 copies a slice of up to this length. */
  ShortString = 12,
  /** Code units in a block of several strings: the most that keeping one of them keeps alive. */
  TextBlock = 4096,
  /** A size under this takes one byte. Any other takes this byte and four more. */
  OneByteSize = 0xff,
  /** The most bytes a tag and a size take together. */
  HeadBytes = 6,
  /** The most bytes that a number or a short Latin-1 string takes. */
  ScalarBytes = 1 + ShortString,
}
