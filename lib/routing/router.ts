import type { EventEmitter } from 'node:events';
import { checkFunction, wrongType } from '../arguments';
import { showState } from '../debug/inspect';
import { IpcReceiver } from '../ends/receiver';
import { Fate } from '../ends/transferable';
import { Route } from './route';

/**
 * Turns receivers into event emitters. Routes run on the event loop, with no thread. Each method
 * moves its receiver, and throws `ERR_IPC_CLOSED` for one that is closed or has moved.
 *
 * @example
 * const routes = new Router();
 * routes.route(rx, (value) => console.log(value));
 * routes.shutdown();
 */
export class Router {
  readonly #routes = new Set<{ close(): void }>();

  static {
    showState(this, (router) => ({ routes: router.#routes.size }));
  }

  /** Takes `receiver` over. `onMessage`, if given, is the route's first listener. */
  route<T>(receiver: IpcReceiver<T>, onMessage?: (value: T) => void): Route<T> {
    if (onMessage !== undefined) checkFunction('onMessage', onMessage);
    const route: Route<T> = Route.around(IpcReceiver.takeOver(receiver, Fate.Routed), () =>
      this.#routes.delete(route),
    );
    this.#routes.add(route);
    return onMessage ? route.on('message', onMessage) : route;
  }

  /** Closes the route at its first message, and hands that to `onMessage`. */
  routeOnce<T>(receiver: IpcReceiver<T>, onMessage: (value: T) => void): Route<T> {
    checkFunction('onMessage', onMessage);
    const route: Route<T> = this.route(receiver, (value) => {
      route.close();
      onMessage(value);
    });
    return route;
  }

  /** Emits each message on `emitter`. */
  routeTo<T>(
    receiver: IpcReceiver<T>,
    emitter: EventEmitter,
    event: string | symbol = 'message',
  ): Route<T> {
    if (typeof emitter?.emit !== 'function') throw wrongType('emitter', 'an EventEmitter', emitter);
    if (typeof event !== 'string' && typeof event !== 'symbol') {
      throw wrongType('event', 'a string or a symbol', event);
    }
    return this.route(receiver, (value) => emitter.emit(event, value));
  }

  /** Closes every route. The router can be used again. */
  shutdown(): void {
    for (const route of this.#routes) route.close();
  }
}

/** The shared router. */
export const router = new Router();
