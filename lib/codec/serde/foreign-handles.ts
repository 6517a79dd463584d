// Handles as Rust's ipc-channel crate writes them: a bare usize, with ends and regions counted apart.

import type { Attachment } from '../attachment';
import type { AnySchema, ForeignEndKind } from './schema';

/** Collects the handles of one message. It is called for each mention, in the payload's order. */
export interface HandleSink {
  /** Checks `value`, and returns its index. */
  addEnd(value: unknown, kind: ForeignEndKind, message: AnySchema | undefined): number;
  /** Returns undefined for an empty region, which takes no place. */
  addRegion(region: Attachment): number | undefined;
}

/** Gives the handles of one message. An index is the peer's, and unchecked. */
export interface HandleSource {
  takeEnd(index: number, kind: ForeignEndKind, message: AnySchema | undefined): unknown;
  /** `index` is undefined for an empty region. */
  takeRegion(index: number | undefined): unknown;
}
