const path = require('node:path');
const { channel } = require('ipc-channel');
const { expose, start, wrap } = require('ipc-channel/rpc');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

/** The ends of two sides that face each other. */
function facingEnds(options) {
  const [[tx, theirRx], [theirTx, rx]] = [channel(options), channel(options)];
  return [
    { tx, rx },
    { tx: theirTx, rx: theirRx },
  ];
}

/** Gives `use` a Remote for `api`, served in this thread, and what serves it. */
async function withApi(api, use, options) {
  const [ours, theirs] = facingEnds();
  const exposed = expose(api, theirs, options);
  const remote = wrap(ours);
  try {
    await use(remote, exposed);
  } finally {
    remote.close();
    exposed.close();
  }
}

/** Gives `use` a started child, and waits for its exit whatever happens. */
async function withChild(use, name = 'api.js', options = undefined) {
  const remote = start(fixture(name), options);
  try {
    await use(remote);
  } finally {
    remote.close();
    await remote.ended;
  }
}

/** A promise with its `resolve`. */
function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

const never = () => new Promise(() => {});

module.exports = { facingEnds, fixture, gate, never, withApi, withChild };
