// Short text, and text beyond ASCII, is converted by loops of our own, so they are held against the runtime's UTF-8.
const assert = require('node:assert/strict');
const { isUtf8 } = require('node:buffer');
const b = require('ipc-channel/bincode');
const postcard = require('ipc-channel/postcard');
const { seeded } = require('./support/random');

const options = { intEncoding: 'varint' };
// In a tuple, a string takes the shortcut of generated code.
const forms = [
  [b.string, (text) => text],
  [b.tuple(b.string), (text) => [text]],
];
const framed = (bytes) => Buffer.concat([Buffer.of(bytes.length), bytes]);

describe('bincode: short text', () => {
  it('has the bytes of UTF-8 for code points of every width, and at every length', () => {
    const texts = [];
    for (let code = 0; code <= 0x10ffff; code += code < 0x1000 ? 1 : 61) {
      if (code < 0xd800 || code > 0xdfff) texts.push(`a${String.fromCodePoint(code)}z`);
    }
    for (const unit of ['a', 'é', '\ud7ff', '\ue000', '\uffff', '\u{10000}', '\u{10ffff}']) {
      for (let count = 0; count <= 60; count++) texts.push(unit.repeat(count));
    }
    for (const [schema, wrap] of forms) {
      for (const text of texts) {
        const bytes = framed(Buffer.from(text));
        assert.ok(bytes.equals(b.encode(schema, wrap(text), options)), JSON.stringify(text));
        assert.deepEqual(b.decode(schema, bytes, options), wrap(text));
      }
    }
  });

  it('refuses a lone surrogate wherever it stands', () => {
    const lone = ['\ud800', '\udc00', 'a\udbffb', '\udc00\ud800', 'é\udfff'];
    for (const text of lone.flatMap((text) => [text, 'x'.repeat(60) + text])) {
      for (const [schema, wrap] of forms) {
        assert.throws(() => b.encode(schema, wrap(text)), { code: 'ERR_IPC_ENCODE' });
      }
    }
  });

  it('accepts exactly the byte sequences that are UTF-8', () => {
    const tails = [0x00, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xff];
    const endings = [[], ...tails.flatMap((a) => [[a], ...tails.map((c) => [a, c])])];
    for (let lead = 0x80; lead <= 0xff; lead++) {
      for (const ending of endings) {
        const bytes = Buffer.of(lead, ...ending);
        // What follows would complete a sequence that is cut short.
        const input = Buffer.concat([framed(bytes), Buffer.of(0x80, 0x80)]);
        const decode = () => b.decode(forms[1][0], input, { ...options, allowTrailingBytes: true });
        if (isUtf8(bytes)) assert.deepEqual(decode(), [String(bytes)]);
        else assert.throws(decode, { code: 'ERR_IPC_DECODE' }, bytes.toString('hex'));
      }
    }
  });
});

describe('bincode: long text beyond ASCII', () => {
  // A string has the layout of bytes.
  const decode = (bytes) => b.decode(b.string, b.encode(b.bytes, bytes));

  it('is read whole, wherever its code points lie across pieces of 4 KiB', () => {
    for (const unit of ['é', '東', '😀', '\ufffd', '\u{10ffff}']) {
      for (let shift = 0; shift < 4; shift++) {
        const text = `\ufeff${'a'.repeat(shift)}${unit.repeat(5000)}`;
        assert.equal(decode(Buffer.from(text)), text);
      }
    }
  });

  it('is refused exactly if it is not UTF-8', () => {
    const below = seeded(1);
    const edges = [0x7f, 0x80, 0x8f, 0x90, 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xf0, 0xf4, 0xf5, 0xf8];
    for (let round = 0; round < 3000; round++) {
      const bytes = Buffer.from('a'.repeat(below(16)) + '😀é東'.repeat(460));
      const at = [0, 4090, bytes.length - 10][below(3)] + below(10);
      bytes[at] = edges[below(edges.length)];
      if (isUtf8(bytes)) assert.equal(decode(bytes), String(bytes));
      else assert.throws(() => decode(bytes), { code: 'ERR_IPC_DECODE' });
    }
  });
});

describe('postcard: text', () => {
  it('takes a second byte for its length from 128 bytes on', () => {
    for (let count = 40; count < 50; count++) {
      const text = '東'.repeat(count);
      for (const [schema, wrap] of forms) {
        const bytes = postcard.encode(schema, wrap(text));
        assert.deepEqual(bytes, postcard.encode(b.bytes, Buffer.from(text)));
        assert.deepEqual(postcard.decode(schema, bytes), wrap(text));
      }
    }
  });
});
