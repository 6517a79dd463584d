import { join } from 'node:path';

/** The script that every child runs: child/main.ts, bundled beside this module's users. */
export const CHILD_ENTRY = join(__dirname, 'child.js');
