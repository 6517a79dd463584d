// Each entry point that needs the addon imports this module first, and it has a file of its own in
// dist/. So a copy that was inlined into an ES module, where neither `__dirname` nor `require`
// works, gives this advice before it fails in some other way.

import { BUNDLING_ADVICE, IpcError } from './errors';

if (typeof __dirname === 'undefined') throw new IpcError('ERR_IPC_UNSUPPORTED', BUNDLING_ADVICE);
