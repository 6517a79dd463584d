import { addon, type SenderLimits } from '../addon';
import { BYTES, type EndCodec } from '../codec/identity';
import { type ChannelOptions, codecOf, limitsOf } from './channel-options';
import { IpcReceiver } from './receiver';
import { IpcSender } from './sender';

function createEnds<T>(limits: SenderLimits, codec: EndCodec<T>): [IpcSender<T>, IpcReceiver<T>] {
  const [sender, receiver] = addon.createChannel(limits);
  return [IpcSender.adopt(sender, codec), IpcReceiver.adopt(receiver, codec)];
}

/**
 * A new channel. Either end can be sent to another process.
 * @throws `ERR_IPC_LIMIT` when the process is out of descriptors.
 * @example
 * const [tx, rx] = channel<{ n: number }>();
 * tx.send({ n: 1 });
 * const { n } = await rx.recv();
 */
export function channel<T>(options?: ChannelOptions<T>): [IpcSender<T>, IpcReceiver<T>] {
  return createEnds(limitsOf(options), codecOf(options));
}

/** A new channel of plain bytes: each message is one Uint8Array, and arrives as a Buffer. */
export function bytesChannel(
  options?: Omit<ChannelOptions<never>, 'codec'>,
): [IpcSender<Uint8Array>, IpcReceiver<Buffer>] {
  return createEnds(limitsOf(options), BYTES) as [IpcSender<Uint8Array>, IpcReceiver<Buffer>];
}
