'use strict';

const { runInChild } = require('./structured-support');

const DIFFERENTIAL = JSON.stringify(require.resolve('./differential'));

/** Runs `prepare` in a new process, and then loads the codec and compares it with structuredClone. */
function compareIn({ flags = [], prepare = () => {}, evaluate = (source) => (0, eval)(source) }) {
  runInChild(
    flags,
    `({ loadCopy }) => {
      const support = loadCopy((require) => (${prepare})(require) ?? require('./structured-support'));
      require(${DIFFERENTIAL}).compare(support, ${evaluate});
    }`,
  );
}

describe('structured codec: beside structuredClone', () => {
  it('in a plain process', () => compareIn({}));

  it('under --frozen-intrinsics', () => compareIn({ flags: ['--frozen-intrinsics'] }));

  it('with values from another realm', () => {
    compareIn({ evaluate: (source) => require('node:vm').runInNewContext(source) });
  });

  it('when loaded in another realm, as jest does', () => {
    const prepare = (require) => {
      const { createRequire } = require('node:module');
      const vm = require('node:vm');
      const parsingContext = vm.createContext({ Buffer, process, structuredClone, URL });
      const modules = new Map();
      const load = (file) => {
        if (!file.endsWith('.js') || file.includes('node_modules')) return require(file);
        if (modules.has(file)) return modules.get(file).exports;
        const module = { exports: {} };
        modules.set(file, module);
        const outer = createRequire(file);
        const inner = Object.assign((name) => load(outer.resolve(name)), outer);
        const names = ['module', 'exports', 'require', '__filename', '__dirname'];
        const source = require('node:fs').readFileSync(file, 'utf8');
        const run = vm.compileFunction(source, names, { parsingContext });
        run(module, module.exports, inner, file, require('node:path').dirname(file));
        return module.exports;
      };
      return load(require.resolve('./structured-support'));
    };
    compareIn({ prepare });
  });

  it('with frozen prototypes', () => {
    const prepare = (require) => {
      // It cannot load afterwards, as it assigns over inherited properties.
      require('fast-check');
      for (const Class of [Object, Array, Function, Error, Map, Set, Date, RegExp, Promise]) {
        Object.freeze(Class.prototype);
      }
    };
    compareIn({ prepare });
  });

  it('with a Date that is always the same, faked before or after loading', () => {
    runInChild([], ({ loadCopy, roundTrip }, assert) => {
      const [date, fixed] = [new Date(5), new Date(9)];
      globalThis.Date = function () {
        return fixed;
      };
      const later = loadCopy((require) => require('./structured-support'));
      assert.deepEqual([roundTrip(date).getTime(), later.roundTrip(date).getTime()], [5, 5]);
    });
  });

  it('with fake timers and a fake Date', () => {
    const prepare = (require) => {
      require('node:test').mock.timers.enable();
      globalThis.Date = class FakeDate extends Date {};
    };
    compareIn({ prepare });
  });
});
