const { each, node } = require('../define');

const ENTRIES = {
  'ipc-channel': 'index',
  '/bincode': 'bincode',
  '/process': 'process/index',
  '/rpc': 'rpc',
};

module.exports = [
  ...['require', 'import'].map((how) => ({
    id: how,
    title: `Loading with ${how}`,
    contenders: each(Object.keys(ENTRIES), (name) => node('import.mjs', how, ENTRIES[name])),
    figures: [
      {
        key: 'time',
        unit: 'time',
        targets: Object.keys(ENTRIES).map((ours) => ({ ours, limit: 15_000 })),
      },
    ],
  })),
];
