// What is sent. `make(id)` gives the next message, and `isRight` is the receiver's check of it.

const { isDeepStrictEqual } = require('node:util');
const realPayloads = require('./real-payloads');

const rowsOf = (seed) =>
  Array.from({ length: 20 }, (_, index) => {
    const key = seed * 20 + index;
    return {
      key,
      name: `Zoë Müller-Łącka ${key}`,
      city: `東京都 ${key} 番地`,
      score: key / 7,
      active: key % 2 === 0,
    };
  });

function objects() {
  return {
    make: (id) => ({ id, kind: 'move', x: 1.5, y: -2.25, tags: ['a', 'b'] }),
    isRight: (value, id) => value.id === id && value.y === -2.25 && value.tags[1] === 'b',
  };
}

function records() {
  // 40,000 distinct strings, so that no cache holds them.
  const pool = Array.from({ length: 1000 }, (_, seed) => rowsOf(seed));
  return {
    make: (id) => ({ id, rows: pool[id % 1000] }),
    isRight: (value, id) => value.id === id && value.rows[19].city === pool[id % 1000][19].city,
  };
}

function bytes(size, window) {
  // A transport that queues a buffer uncopied is done with it once its window is acknowledged.
  const blocks = Array.from({ length: 2 * window }, () => Buffer.alloc(size, 7));
  return {
    isBytes: true,
    make(id) {
      const block = blocks[id % blocks.length];
      block[0] = block[size - 1] = id;
      return block;
    },
    isRight: (value, id) =>
      value.length === size && value[0] === id % 256 && value[size - 1] === id % 256,
  };
}

/** Without the RegExps of a syntax tree, which most peers do not carry. */
function asJson(message) {
  return JSON.parse(JSON.stringify(message), (_, value) => (value?.regex ? value.regex : value));
}

/** Each message is compared in full once, during the warm-up. */
function real(messages) {
  return {
    make: (id) => messages[id % messages.length],
    isRight: (value, id) =>
      id < messages.length
        ? isDeepStrictEqual(asJson(value), asJson(messages[id]))
        : typeof value === typeof messages[id % messages.length],
  };
}

/** `name` is 'objects', 'records', 'bytes-SIZE' or one of the real payloads. */
function payloadOf(name, window) {
  if (name.startsWith('bytes-')) return bytes(Number(name.slice(6)), window);
  return name in realPayloads ? real(realPayloads[name]()) : { objects, records }[name]();
}

module.exports = { payloadOf };
