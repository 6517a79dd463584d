// Encodes a value and hands it to the addon.

import { addon, mailbox, mailboxCodec, outbox, sendOutbox, Slot } from '../addon';
import { type EndCodec, opaqueEnd } from '../codec/identity';
import { MessageWriter } from '../codec/message-writer';
import { startTimer } from '../timers';
import type { NativeObject } from './native-object';
import { closedError, describeForSending, markSent, Transferable } from './transferable';

const SHRINK_INTERVAL = 1000;

const outboxWriter = new MessageWriter(outbox);
const outboxView = outboxWriter.view;
// Fields, because V8 checks and guards a module's variable at every use.
const state = { outboxIsInUse: false, shrinkIsComing: false };

function shrinkRingsSoon(): void {
  state.shrinkIsComing = true;
  startTimer(SHRINK_INTERVAL, () => {
    state.shrinkIsComing = false;
    if (addon.shrinkRings()) shrinkRingsSoon();
  });
}

function address(link: NativeObject, codec: EndCodec, length: number): void {
  // A getter may have closed it.
  if (link.id === 0) throw closedError('IpcSender');
  mailbox[Slot.Id] = link.id;
  mailbox[Slot.Length] = length;
  mailboxCodec[0] = codec.id;
}

function sendWithAttachments(link: NativeObject, codec: EndCodec, writer: MessageWriter): void {
  const attachments = [...writer.attachments!.keys()];
  const described = attachments.map((item) =>
    item instanceof Transferable ? item[describeForSending]() : (item as Uint8Array),
  );
  address(link, codec, writer.offset);
  try {
    addon.send(writer.bytes, described);
  } catch (error) {
    // Handles are the last to go, so the ring may have grown by now.
    if (!state.shrinkIsComing) shrinkRingsSoon();
    throw error;
  }
  for (const item of attachments) if (item instanceof Transferable) item[markSent]();
}

function sendWritten(link: NativeObject, codec: EndCodec, writer: MessageWriter): void {
  if (writer.attachments !== undefined) return sendWithAttachments(link, codec, writer);
  address(link, codec, writer.offset);
  if (writer.bytes === outbox) sendOutbox();
  else addon.send(writer.bytes);
}

export function sendValue<T>(link: NativeObject, codec: EndCodec<T>, value: T): void {
  const { wire } = codec;
  if (wire === undefined) throw opaqueEnd();
  if (state.outboxIsInUse === true) {
    // A getter or a user's codec is sending.
    const writer = new MessageWriter(Buffer.allocUnsafe(256));
    wire.write(value, writer);
    sendWritten(link, codec, writer);
  } else {
    state.outboxIsInUse = true;
    try {
      wire.write(value, outboxWriter);
      sendWritten(link, codec, outboxWriter);
    } finally {
      state.outboxIsInUse = false;
      outboxWriter.offset = 0;
      outboxWriter.attachments = undefined;
      if (outboxWriter.bytes !== outbox) {
        outboxWriter.bytes = outbox;
        outboxWriter.view = outboxView;
      }
    }
  }
  if (mailbox[Slot.Length] !== 0 && state.shrinkIsComing === false) shrinkRingsSoon();
}
