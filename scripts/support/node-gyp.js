module.exports = { ...require('../install/node-gyp'), ...require('./root') };
