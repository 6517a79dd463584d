import './bundling';

export type { Ends } from './rpc/line';
export { expose, type Exposed, type ExposeOptions } from './rpc/expose';
export { Remote, start, wrap } from './rpc/remote';
export type { Async, Sync } from './rpc/types';
