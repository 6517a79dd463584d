const assert = require('node:assert/strict');

describe('the main entry point', () => {
  it('gives import and require the same things, and nothing internal', async () => {
    const required = require('ipc-channel');
    assert.deepEqual({ ...(await import('ipc-channel')) }, { ...required });
    assert.deepEqual(Object.keys(required).sort(), [
      ...['IpcDescriptor', 'IpcError', 'IpcOneShotServer', 'IpcReceiver', 'IpcReceiverSet'],
      ...['IpcSender', 'IpcServer', 'IpcSharedMemory', 'Route', 'Router'],
      ...['bytesChannel', 'channel', 'listOpen', 'router'],
    ]);
  });
});
