import { IpcError } from '../../errors';
import type { WireCodec } from '../codec';
import { Decoder } from './decoder';
import { Encoder } from './encoder';
import { isStackOverflow, malformed, Refusal, tooDeep } from './failures';

/** A stack overflow at less depth than this is the caller's or a getter's, and is left as it is. */
const SHALLOW = 16;

// Kept for the next message, because the garbage of new ones would be a third of a small one's cost.
const kept: { encoder?: Encoder; decoder?: Decoder } = { encoder: undefined, decoder: undefined };

/** The default codec: what `structuredClone` carries, and Buffers, errors and attachments. */
export const structuredCodec: WireCodec<unknown> = {
  name: 'structured',

  write(value, writer) {
    // A getter that sends has another writer, and so another view.
    const encoder =
      kept.encoder?.output.view === writer.view
        ? kept.encoder
        : (kept.encoder = new Encoder(writer));
    try {
      encoder.writeMessage(value);
    } catch (thrown) {
      kept.encoder = undefined;
      if (thrown instanceof Refusal) throw thrown.toError();
      throw encoder.depth > SHALLOW && isStackOverflow(thrown) ? tooDeep() : thrown;
    }
  },

  read(reader) {
    const decoder =
      kept.decoder?.input.reader === reader ? kept.decoder : (kept.decoder = new Decoder(reader));
    try {
      const value = decoder.readMessage();
      if (!reader.isReused) kept.decoder = undefined;
      return value;
    } catch (thrown) {
      kept.decoder = undefined;
      if (thrown instanceof IpcError) throw thrown;
      if (isStackOverflow(thrown)) throw tooDeep();
      const offset = decoder.input.offset - reader.start;
      // Loops look at the message's end only when they finish, so they may meet the buffer's first.
      if (/bounds of the DataView/.test(String(thrown)))
        throw malformed('it ends too soon', offset);
      // A constructor refused what the peer sent: a broken RegExp, say, or a misaligned view.
      throw malformed(String(thrown).slice(0, 200), offset);
    }
  },
};
