// The script that every child runs.

import { IpcReceiver } from '../../index';
import { codeOf } from '../errors';
import { CHILD_VARIABLE, OFFER_VARIABLE, type Request, type Setup } from '../protocol';
import { state } from '../state';
import { guardOutput } from './output';
import { serve } from './serve';

function claimRequests(): IpcReceiver<Setup | Request> {
  const [name, parentUid] = (process.env[OFFER_VARIABLE] ?? '').split(':');
  delete process.env[OFFER_VARIABLE];
  if (name === '') throw new Error('Only spawn() and Pool can run this script.');
  try {
    return IpcReceiver.claim(name, { exitWithOffer: true, trustedUids: [Number(parentUid)] });
  } catch (error) {
    // The parent has ended already, as one with an unused pool may well do.
    if (codeOf(error) === 'ERR_IPC_CONNECT') process.exit(1);
    throw error;
  }
}

const requests = claimRequests();
const setup = requests.recvSync() as Setup;
state.depth = setup.depth;
process.env[CHILD_VARIABLE] = `${process.pid}:${setup.depth}`;
if (setup.cwd !== undefined) process.chdir(setup.cwd);
guardOutput(setup.piped);
void serve(requests as IpcReceiver<Request>, setup);
