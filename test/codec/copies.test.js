const assert = require('node:assert/strict');
const { version } = require('../../package.json');
const { PACKAGE_VERSION } = require('../../dist/internals');
const { runInChild } = require('./structured-support');

/** Runs `fn(first, second, assert)`, each copy being its main entry point with `b` for bincode. */
function withTwoCopies(fn) {
  runInChild(
    [],
    `({ loadCopy }, assert) => {
      const load = () => loadCopy((require) => ({ ...require('ipc-channel'), b: require('ipc-channel/bincode') }));
      (${fn})(load(), load(), assert);
    }`,
  );
}

describe('two copies of the package', () => {
  it('tie their shared keys to the version in package.json', () => {
    assert.equal(PACKAGE_VERSION, version);
  });

  it("refuse each other's ends and regions by name, and leave them open", () => {
    withTwoCopies((first, second, assert) => {
      const [sender, receiver] = second.channel();
      const region = second.IpcSharedMemory.alloc(8);
      const codec = {
        name: 'one',
        encode: (end, { attach }) => Buffer.of(attach(end)),
        decode() {},
      };
      const [plain, custom] = [first.channel(), first.channel({ codec })];
      for (const item of [sender, receiver, region]) {
        const message = RegExp(`${item.constructor.name} from another copy`);
        const refusal = { code: 'ERR_IPC_ENCODE', message };
        assert.throws(() => plain[0].send({ all: [item] }), { ...refusal, path: 'value.all[0]' });
        assert.throws(() => custom[0].send(item), refusal);
        assert.equal(item.closed, false);
      }
    });
  });

  it('refuse an end of another version', () => {
    withTwoCopies((first, _, assert) => {
      for (const key of [Symbol, (name) => Symbol.for(`ipc-channel@99.0.0 ${name}`)]) {
        class IpcSender {
          [key('attachmentCodec')]() {}
        }
        const [tx] = first.channel();
        assert.throws(() => tx.send([new IpcSender()]), { path: 'value[0]', message: /IpcSender/ });
      }
    });
  });

  it("run each other's schemas", () => {
    withTwoCopies(({ channel, b }, { b: inlined }, assert) => {
      const [tx, rx] = channel({ codec: inlined.codec(inlined.u32) });
      tx.send(7);
      assert.equal(rx.to(b.codec(b.u32)).recvSync(), 7);
    });
  });
});
