import { bincodeVarint } from './bincode-varint';
import type { Format } from './format';
import type { Varint } from './part';
import { postcardVarint } from './postcard-varint';

/** Undefined where integers have a fixed width. */
export function varintIn({ integers, little }: Format): Varint | undefined {
  if (integers === 'fixint') return undefined;
  return integers === 'postcard' ? postcardVarint : bincodeVarint(little);
}
