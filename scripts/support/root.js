const path = require('node:path');

/** The checkout's folder. */
exports.root = path.join(__dirname, '..', '..');
