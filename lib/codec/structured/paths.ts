import { types } from 'node:util';
import { itemsOf } from './built-ins';
import { keyStep } from './failures';

export function itemStep(index: number, isMap: boolean): string {
  if (!isMap) return `.values()[${index}]`;
  return `.${index % 2 === 0 ? 'keys' : 'values'}()[${index >> 1}]`;
}

function* childrenOf(parent: object): Generator<[step: string, child: unknown]> {
  const isMap = types.isMap(parent);
  if (isMap || types.isSet(parent)) {
    for (const [i, item] of itemsOf(parent, isMap).entries()) yield [itemStep(i, isMap), item];
  } else if (!ArrayBuffer.isView(parent)) {
    const keys = types.isNativeError(parent) ? Object.getOwnPropertyNames : Object.keys;
    for (const key of keys(parent)) yield [keyStep(key), Reflect.get(parent, key)];
  }
}

/** The steps from `root` to `target`. Only a refusal deep inside a value needs this search. */
export function findPath(root: object, target: object, maxObjects: number): string {
  const paths = new Map([[root, '']]);
  for (const [parent, path] of paths) {
    if (parent === target) return path;
    // Getters that make new objects could lead on for ever.
    if (paths.size > maxObjects) break;
    try {
      for (const [step, child] of childrenOf(parent)) {
        if (typeof child === 'object' && child !== null && !paths.has(child)) {
          paths.set(child, path + step);
        }
      }
    } catch {
      // The target has been reached once, so not through what throws.
    }
  }
  return '[...]';
}
