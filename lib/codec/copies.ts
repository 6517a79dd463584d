// A thread may hold several copies of the package: nested node_modules, a test runner that resets
// modules, or a bundle that inlined a codec.

/** As in package.json. Copies of one version agree on every internal interface. */
export const PACKAGE_VERSION = '0.1.0';

/** A key that all copies of this version share, and no other version has. */
export function sharedKey(name: string): symbol {
  return Symbol.for(`ipc-channel@${PACKAGE_VERSION} ${name}`);
}

/** Whether `object` has the key `name` of any copy, whatever its version. */
export function hasKeyOfAnyVersion(object: object, name: string): boolean {
  return Object.getOwnPropertySymbols(object).some((key) => key.description?.endsWith(name));
}
