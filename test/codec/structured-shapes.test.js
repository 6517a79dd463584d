const assert = require('node:assert/strict');
const { HOTTEST, roundTrip } = require('./structured-support');

describe('structured codec: an object where another shape was expected', () => {
  const usual = () => ({ a: 1, b: 2 });
  const lookalikes = {
    'has a key more': () => ({ a: 1, b: 2, c: 3 }),
    'has a key fewer': () => ({ a: 1 }),
    'has none': () => ({}),
    'has them in another order': () => ({ b: 2, a: 1 }),
    'has an integer key too': () => ({ a: 1, b: 2, 0: 3 }),
    'inherits one of them': () => Object.assign(Object.create({ b: 2 }), { a: 1 }),
    'inherits another': () => Object.assign(Object.create({ c: 3 }), usual()),
    'hides one of them': () => Object.defineProperty(usual(), 'b', { enumerable: false }),
  };
  for (const [name, make] of Object.entries(lookalikes)) {
    it(`keeps its own keys if it ${name}`, () => {
      for (let i = 0; i < HOTTEST; i++) roundTrip(usual());
      assert.deepEqual(Object.entries(roundTrip(make())), Object.entries(make()));
      const rows = [...Array.from({ length: HOTTEST }, usual), make(), usual()];
      assert.deepEqual(roundTrip(rows).map(Object.entries), rows.map(Object.entries));
    });
  }

  it('keeps every bit of keys whose bytes would be a NaN or a zero', () => {
    for (const key of ['\xff'.repeat(20), '\0'.repeat(20), '\0'.repeat(9) + '\x80']) {
      for (let i = 0; i < HOTTEST; i++) assert.deepEqual(roundTrip({ [key]: i }), { [key]: i });
    }
  });
});
