import { addon } from '../addon';
import { checkOptions, wrongType } from '../arguments';
import type { EndCodec } from '../codec/identity';
import { addressOf, explainRefusal, generateName, type TrustOptions } from './address';
import { type ChannelOptions, codecOf, limitsOf } from './channel-options';
import { NativeObject } from './native-object';

export interface OfferOf<Sender> extends Disposable {
  /** Unguessable, and safe in argv or an environment variable. */
  readonly name: string;
  /** Works at once. What it sends before the claim is lost if the offer or its process ends. */
  readonly tx: Sender;
  readonly closed: boolean;
  /** Closes the receiver if it is unclaimed, and ends a process that has `exitWithOffer`. */
  close(): void;
}

export interface ClaimOptions<T> extends Pick<ChannelOptions<T>, 'codec'>, TrustOptions {
  /**
   * Ends this process with code 1 once the offer is closed or collected, or its process has died.
   * That happens even in an endless loop, and no 'exit' listener runs.
   */
  exitWithOffer?: boolean | undefined;
}

/** @internal */
export function makeOffer<T, Sender>(
  options: (ChannelOptions<T> & TrustOptions) | undefined,
  adopt: (id: number, codec: EndCodec<T>) => Sender,
): OfferOf<Sender> {
  const limits = limitsOf(options);
  const codec = codecOf(options);
  const name = generateName();
  const [sender, offer] = addon.offer(addressOf(`offer.${name}`, true, options), limits);
  const native = new NativeObject(offer, 'offer');
  const close = (): void => void (native.id !== 0 && native.release());
  return {
    name,
    tx: adopt(sender, codec),
    get closed() {
      return native.id === 0;
    },
    close,
    [Symbol.dispose]: close,
  };
}

/** @internal */
export function claimOffer<T>(name: string, options?: ClaimOptions<T>): [number, EndCodec<T>] {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  checkOptions(options);
  const { exitWithOffer = false } = options ?? {};
  if (typeof exitWithOffer !== 'boolean') {
    throw wrongType('exitWithOffer', 'a boolean', exitWithOffer);
  }
  const codec = codecOf(options);
  const address = addressOf(`offer.${name}`, true, options);
  return [explainRefusal('claim', name, () => addon.claim(address, exitWithOffer)), codec];
}
