const bincode = require('ipc-channel/bincode');
const postcard = require('ipc-channel/postcard');

/** The functions of an entry point, with the options that choose a format filled in. */
function formatOf(name, entry, chosen) {
  const withOptions = (options) => ({ ...chosen, ...options });
  return {
    name,
    encode: (schema, value, options) => entry.encode(schema, value, withOptions(options)),
    encodedSize: (schema, value, options) => entry.encodedSize(schema, value, withOptions(options)),
    decode: (schema, bytes, options) => entry.decode(schema, bytes, withOptions(options)),
    encodeStream: (schema, options) => entry.encodeStream(schema, withOptions(options)),
    decodeStream: (schema, options) => entry.decodeStream(schema, withOptions(options)),
    codec: (schema, options) => entry.codec(schema, withOptions(options)),
  };
}

/** In the order in which the vectors number them. */
exports.formats = [
  formatOf('fixint', bincode, { intEncoding: 'fixint', endian: 'little' }),
  formatOf('varint', bincode, { intEncoding: 'varint', endian: 'little' }),
  formatOf('big-endian fixint', bincode, { intEncoding: 'fixint', endian: 'big' }),
  formatOf('big-endian varint', bincode, { intEncoding: 'varint', endian: 'big' }),
  formatOf('postcard', postcard),
];
