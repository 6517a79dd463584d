// The script that every child runs.

import { IpcReceiver } from '../../ends/receiver';
import type { IpcSharedMemory } from '../../ends/shared-memory';
import { codeOf } from '../errors';
import { currentFolder, exit } from '../host';
import { native } from '../native';
import { CHILD_VARIABLE, FULL_HEAP_FLAG, OFFER_VARIABLE } from '../protocol';
import type { Request, Setup } from '../protocol';
import { state } from '../state';
import { guardOutput } from './output';
import { Server } from './server';

function claimRequests(): IpcReceiver<Setup | Request> {
  const [name, parentUid] = (process.env[OFFER_VARIABLE] ?? '').split(':');
  delete process.env[OFFER_VARIABLE];
  if (name === '') throw new Error('Only spawn() and Pool can run this script.');
  try {
    return IpcReceiver.claim(name, { exitWithOffer: true, trustedUids: [Number(parentUid)] });
  } catch (error) {
    // The parent has ended already, as one with an unused pool may well do.
    if (codeOf(error) === 'ERR_IPC_CONNECT') exit(1);
    throw error;
  }
}

function reportFullHeapOn(board: IpcSharedMemory): void {
  // V8 calls only the newest of those who ask, and the user's snapshots come first.
  const flags = `${process.execArgv.join()} ${process.env.NODE_OPTIONS}`;
  if (/heapsnapshot.near.heap.limit/.test(flags)) return;
  try {
    native.flagFullHeap(new Uint8Array(board.buffer, FULL_HEAP_FLAG, 1));
  } catch (error) {
    if (codeOf(error) !== 'ERR_IPC_UNSUPPORTED') throw error;
  }
}

const requests = claimRequests();
const setup = requests.recvSync() as Setup;
state.depth = setup.depth;
state.startFolder = currentFolder();
process.env[CHILD_VARIABLE] = `${process.pid}:${setup.depth}`;
if (!setup.foreground) native.standApart(setup.killGroup);
reportFullHeapOn(setup.board);
guardOutput(setup.piped);
new Server(requests as IpcReceiver<Request>, setup).start();
