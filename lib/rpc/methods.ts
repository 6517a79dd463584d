import { IpcError } from '../errors';

export type Callable = (...args: unknown[]) => unknown;
type Fields = Record<string | symbol, unknown>;

/** Object.prototype or Function.prototype, of any realm. */
function isBuiltInRoot(link: object): boolean {
  const parent: object | null = Object.getPrototypeOf(link);
  if (parent === null) return Object.hasOwn(link, 'isPrototypeOf');
  return typeof link === 'function' && typeof parent !== 'function';
}

function isModule(api: Fields): boolean {
  return api.__esModule === true || api[Symbol.toStringTag] === 'Module';
}

function findMethod(api: Fields, name: string): unknown {
  if (name === 'constructor') return undefined;
  for (
    let link = api;
    link === api || (link && !isBuiltInRoot(link));
    link = Object.getPrototypeOf(link)
  ) {
    const property = Object.getOwnPropertyDescriptor(link, name);
    if (property === undefined) continue;
    // No getter runs for a caller, but those that compilers turn a module's exports into.
    return property.enumerable && isModule(api) ? api[name] : property.value;
  }
  return undefined;
}

/** A default export stands for its module if that adds nothing, as when CommonJS is imported. */
function unwrapModule(api: Fields): Fields {
  if (!isModule(api) || !('default' in api)) return api;
  const main = api.default as Fields;
  if (typeof main === 'function') return { ...(main as object), ...api };
  if (typeof main !== 'object' || main === null || main === api) return api;
  const isMirrored = (name: string): boolean =>
    name === '__esModule' || api[name] === main || api[name] === main[name];
  return Object.keys(api).every(isMirrored) ? unwrapModule(main) : api;
}

/** Decides which of an API's properties the other side may call. */
export class Methods {
  readonly api: Fields;
  readonly #found = new Map<string, Callable>();

  constructor(api: object) {
    this.api = unwrapModule(api as Fields);
  }

  get(name: string): Callable {
    const known = this.#found.get(name);
    if (known !== undefined && known === this.api[name]) return known;
    const method = findMethod(this.api, name);
    if (typeof method !== 'function') {
      const message = `The other side has no method ${JSON.stringify(name.slice(0, 200))}.`;
      throw new IpcError('ERR_RPC_NO_METHOD', message);
    }
    this.#found.set(name, method as Callable);
    return method as Callable;
  }
}
