const { each, node, OURS, rate, times } = require('../define');

const POSTCARD = `${OURS}, postcard`;
const VARINT = `${OURS}, varint bincode`;

module.exports = [
  ['postcard-small', 'Postcard, five fields', 'objects'],
  ['postcard-2k', 'Postcard, 40 rows', 'large'],
].map(([id, title, payload]) => ({
  id,
  title,
  contenders: each([POSTCARD, VARINT], (name) => node('bincode.js', name, payload)),
  figures: rate({ ...times(1, VARINT), ours: POSTCARD }),
}));
