// Decodes a message, and hands out the ends and regions that came with it.

import { decodeMessage, type ForeignEndKind, type HandleSource } from '../codec/serde/foreign';
import type { AnySchema } from '../codec/serde/schema';
import { addon } from '../addon';
import { IpcSharedMemory } from '../ends/shared-memory';
import { markSent } from '../ends/transferable';
import { IpcError } from '../errors';
import { lookalikeOf, versionHint } from './dialect';
import type { RustEnd } from './end';
import type { ChannelType, Settings } from './settings';
import { type PacketWithHandles, sockets } from './sockets';

/** Makes an end of a socket that has arrived. */
export type Adopt = (isSender: boolean, socket: number, type: ChannelType) => RustEnd;

/** What came beside a message. Each entry is cleared when it is taken. */
export interface Handles {
  readonly sockets: (number | undefined)[];
  /** A file that is no usable region is an error only if the message mentions it. */
  readonly regions: (IpcSharedMemory | IpcError | undefined)[];
}

export function closeHandles(handles: Handles | undefined): void {
  if (handles === undefined) return;
  for (const socket of handles.sockets.splice(0)) if (socket !== undefined) addon.close(socket);
  for (const region of handles.regions.splice(0)) {
    if (region instanceof IpcSharedMemory) region.close();
  }
}

/** A copy takes its size from `room`. */
function openRegion(file: number, room: { bytes: number }): IpcSharedMemory | IpcError {
  try {
    const shared = sockets.openRegion(file, 0);
    const opened = shared ?? sockets.openRegion(file, room.bytes);
    if (opened && !shared) room.bytes -= opened.byteLength;
    if (opened) return IpcSharedMemory.adopt(opened.id, opened.byteLength, false);
    const reason =
      'its regions are over the limit of what is copied. Raise the maxRegionBytes option';
    return new IpcError('ERR_IPC_LIMIT', reason);
  } catch (error) {
    if (error instanceof IpcError && error.code !== 'ERR_IPC_LIMIT') return error;
    throw error;
  }
}

/** Takes the packet's handles over. If this process is short of something, it closes them all. */
export function openHandles(packet: PacketWithHandles, maxRegionBytes: number): Handles {
  const handles: Handles = {
    sockets: packet.sockets,
    regions: [],
  };
  try {
    const room = { bytes: maxRegionBytes };
    for (const file of packet.files) handles.regions.push(openRegion(file, room));
    return handles;
  } catch (error) {
    closeHandles(handles);
    throw error;
  } finally {
    for (const file of packet.files) addon.close(file);
  }
}

function takeFrom<T>(list: (T | undefined)[] | undefined, index: number, what: string): T {
  const item = list?.[index];
  if (list === undefined || item === undefined) {
    const fault = index < (list?.length ?? 0) ? 'twice' : 'but lacks it';
    throw new IpcError('ERR_IPC_DECODE', `the message mentions ${what} ${index} ${fault}`);
  }
  list[index] = undefined;
  return item;
}

class Unpacker implements HandleSource {
  readonly #taken: (RustEnd | IpcSharedMemory)[] = [];

  constructor(
    private readonly handles: Handles | undefined,
    private readonly settings: Settings,
    private readonly adopt: Adopt,
  ) {}

  takeEnd(index: number, kind: ForeignEndKind, schema: AnySchema | undefined): RustEnd {
    const socket = takeFrom(this.handles?.sockets, index, 'channel');
    const isSender = kind === 'rust.sender' || kind === 'rust.bytesSender';
    return this.#note(this.adopt(isSender, socket, { settings: this.settings, schema }));
  }

  takeRegion(index: number | undefined): IpcSharedMemory {
    if (index === undefined) return this.#note(IpcSharedMemory.alloc(0));
    const region = takeFrom(this.handles?.regions, index, 'region');
    if (region instanceof IpcError) throw region;
    return this.#note(region);
  }

  dropTaken(): void {
    for (const item of this.#taken) {
      // With a wrong schema a receiver may be a sender, whose channel `close` would end for all.
      if (item instanceof IpcSharedMemory) item.close();
      else item[markSent]();
    }
  }

  #note<T extends RustEnd | IpcSharedMemory>(item: T): T {
    this.#taken.push(item);
    return item;
  }
}

const placeholders: HandleSource = { takeEnd: () => undefined, takeRegion: () => undefined };

/** Adds a hint to a failure to decode, if another version's codec can read the payload. */
function withHint(
  error: unknown,
  payload: Uint8Array,
  schema: AnySchema,
  settings: Settings,
): unknown {
  const other = lookalikeOf(settings.dialect);
  if (other === undefined || !(error instanceof IpcError)) return error;
  try {
    decodeMessage(schema, payload, other.format, placeholders, settings.limits);
  } catch {
    return error;
  }
  const message = `${error.message} ${versionHint(other.versions, settings.dialect)}`;
  return new IpcError(error.code, message, { path: error.path, offset: error.offset });
}

/** The message's value. Every handle that is not in it is closed. */
export function decode(
  payload: Buffer,
  handles: Handles | undefined,
  { schema, settings }: ChannelType,
  adopt: Adopt,
): unknown {
  if (schema === undefined) {
    closeHandles(handles);
    return payload;
  }
  const unpacker = new Unpacker(handles, settings, adopt);
  try {
    return decodeMessage(schema, payload, settings.dialect.format, unpacker, settings.limits);
  } catch (error) {
    unpacker.dropTaken();
    throw withHint(error, payload, schema, settings);
  } finally {
    closeHandles(handles);
  }
}
