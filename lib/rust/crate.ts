import { resolve } from 'node:path';
import { wrongType } from '../arguments';
import { checkSchema, type Schema } from '../codec/serde/schema';
import { showState } from '../debug/inspect';
import { NativeObject } from '../ends/native-object';
import { Inlet } from './inlet';
import { RustOneShotServer } from './one-shot-server';
import { Outlet } from './outlet';
import { adopt, RustReceiver } from './receiver';
import { RustSender } from './sender';
import { type ChannelType, type CrateOptions, type Settings, settingsOf } from './settings';
import { sockets } from './sockets';

function openChannel<In, T>(type: ChannelType): [RustSender<In>, RustReceiver<T>] {
  const [sending, receiving] = sockets.createSocketPair();
  const outlet = new Outlet(new NativeObject(sending, 'rustSender'), type);
  const inlet = new Inlet(new NativeObject(receiving, 'rustReceiver'), type, adopt, outlet.channel);
  return [RustSender.around(outlet), RustReceiver.around(inlet)];
}

/**
 * Makes channels and servers for one version of the crate. Every end that arrives on them
 * inherits the version and the options. Outside Linux each method throws `ERR_IPC_UNSUPPORTED`.
 *
 * @example
 * const crate = rust.crate('0.23');
 * const [reply, answers] = crate.channel(b.i64);
 */
export class Crate {
  readonly #settings: Settings;

  /** @internal */
  constructor(version: string, options: CrateOptions | undefined) {
    this.#settings = settingsOf(version, options);
  }

  /** The version, as it was given. */
  get version(): string {
    return this.#settings.version;
  }

  /** Rust's `ipc::channel::<T>()`. */
  channel<T, In = T>(schema: Schema<T, In>): [RustSender<In>, RustReceiver<T>] {
    return openChannel(this.#typeOf(schema));
  }

  /** Rust's `ipc::bytes_channel()`: messages are bytes as they are. */
  bytesChannel(): [RustSender<Uint8Array>, RustReceiver<Buffer>] {
    return openChannel({ settings: this.#settings, schema: undefined });
  }

  /** Connects to the one-shot server called `name`, or throws `ERR_IPC_CONNECT`. */
  connect<T, In = T>(name: string, schema: Schema<T, In>): RustSender<In> {
    if (typeof name !== 'string') throw wrongType('name', 'a string', name);
    const type = this.#typeOf(schema);
    const socket = new NativeObject(sockets.connectToPath(resolve(name)), 'rustSender');
    return RustSender.around(new Outlet(socket, type));
  }

  /** Rust's `IpcOneShotServer::<T>::new()`. */
  oneShotServer<T>(schema: Schema<T, never>): RustOneShotServer<T> {
    return RustOneShotServer.open(this.#typeOf(schema));
  }

  #typeOf(schema: unknown): ChannelType {
    return { settings: this.#settings, schema: checkSchema(schema) };
  }

  static {
    showState(this, ({ version }) => ({ version }));
  }
}
