// A task that fakes the clock or changes the working directory and does not undo it would stall or
// mislead the next. So a worker puts these back. All other globals are state that tasks may keep.

import { currentFolder, nodeModule } from '../host';

type Holder = Record<string, unknown>;

const global = globalThis as unknown as Holder;
const TIMERS = ['Timeout', 'Interval', 'Immediate'].flatMap((name) => [
  `set${name}`,
  `clear${name}`,
]);

// Required late, as a one-off process needs neither.
let timerModules: [callbacks: Holder, promises: Holder] | undefined;
const timers = (): [Holder, Holder] =>
  (timerModules ??= [require('node:timers') as Holder, require('node:timers/promises') as Holder]);

function builtIns(): [holder: object, keys: string[]][] {
  return [
    [global, [...TIMERS, 'queueMicrotask', 'Date', 'Promise', 'performance', 'Intl']],
    [timers()[0], TIMERS],
    [timers()[1], TIMERS],
    [Object(timers()[1].scheduler), ['wait']],
    [process, ['nextTick', 'hrtime', 'exit', 'cwd', 'chdir']],
    [Object(process.hrtime), ['bigint']],
    [Date, ['now']],
    [global.performance as object, ['now']],
    [Math, ['random']],
  ];
}

/** Those that every kind of fake replaces one of. Reading all by key takes a whole microsecond. */
function sample(): unknown[] {
  const { setTimeout, setInterval, setImmediate, queueMicrotask, Promise, Date, performance } =
    global;
  const { nextTick, hrtime, exit, cwd, chdir } = process;
  const [callbacks, promises] = timers();
  // prettier-ignore
  return [
    setTimeout, setInterval, setImmediate, queueMicrotask, nextTick, Promise,
    global.clearTimeout, global.clearInterval, global.clearImmediate, global.Intl,
    Date, (Date as Holder)?.now, (performance as Holder)?.now, hrtime, Math.random, exit, cwd, chdir,
    callbacks.setTimeout, callbacks.setInterval, callbacks.setImmediate,
    promises.setTimeout, promises.setInterval, promises.setImmediate,
    (promises.scheduler as Holder)?.wait, hrtime?.bigint,
  ];
}

export class Surroundings {
  readonly #folder = currentFolder();
  readonly #sample = sample();
  readonly #saved = builtIns().flatMap(([holder, keys]) =>
    keys.map((key) => ({
      holder,
      key,
      was: Object.getOwnPropertyDescriptor(holder, key),
      value: Reflect.get(holder, key),
    })),
  );

  restore(): void {
    if (sample().some((value, index) => value !== this.#sample[index])) {
      for (const { holder, key, was, value } of this.#saved) {
        if (was) Reflect.defineProperty(holder, key, was);
        else Reflect.deleteProperty(holder, key);
        // A setter, such as that of `performance`, keeps the fake out of the descriptor.
        if (Reflect.get(holder, key) !== value) Reflect.set(holder, key, value);
      }
      // `import` keeps what a module had when it was first imported.
      nodeModule().syncBuiltinESMExports?.();
    }
    if (this.#folder === undefined || currentFolder() === this.#folder) return;
    try {
      process.chdir(this.#folder);
    } catch {
      // It has been deleted.
    }
  }
}
