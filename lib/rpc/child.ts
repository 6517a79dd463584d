import { channel } from '../ends/channel';
import type { JoinHandle } from '../process/join-handle';
import type { SpawnOptions } from '../process/options';
import { spawn } from '../process/spawn';
import { startTimer, type Timer } from '../timers';
import { Connection, type Witness } from './connection';
import type { expose } from './expose';
import type { Ends } from './line';
import { disconnected, Limit } from './protocol';

/** The ms that a child has to exit after `close()`, and after it has hung up, before it is killed. */
const CLOSE_GRACE = 1000;
const HANG_UP_GRACE = 5000;

/** Runs in the child, to which it goes as source. */
async function serve(api: object, file: string, ends: Ends): Promise<unknown> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- It loads this very copy.
  const rpc = require(file) as { expose: typeof expose };
  const reason = await rpc.expose(api, ends).ended;
  // The `finally` blocks and abort listeners that the end has set off get half of CLOSE_GRACE.
  await new Promise((resolve) => {
    process.once('beforeExit', resolve);
    AbortSignal.timeout(500).addEventListener('abort', resolve);
  });
  return reason;
}

/** A process that serves a module, and lives as long as its connection. */
export class Child implements Witness {
  readonly handle: JoinHandle<unknown>;
  readonly connection: Connection;
  /** Waits for the process too. */
  readonly ended: Promise<Error | undefined>;
  #killer: Timer | undefined;
  #isGone = false;

  constructor(module: string | URL, options: SpawnOptions | undefined) {
    const [tx, theirRx] = channel();
    const [theirTx, rx] = channel();
    try {
      const args = [__filename, { tx: theirTx, rx: theirRx }] as const;
      this.handle = spawn({ module, use: serve }, args, options).unref();
    } catch (error) {
      tx.close();
      rx.close();
      throw error;
    } finally {
      theirTx.close();
      theirRx.close();
    }
    const connection = (this.connection = Connection.of({ tx, rx }));
    connection.witness = this;
    void connection.ended.then(() => this.#dismiss(CLOSE_GRACE));
    this.ended = this.handle
      .join()
      .then(
        (returned) => this.#onReturn(returned),
        (error) => this.#onExit(error),
      )
      .then(() => connection.ended);
  }

  explain(): void {
    this.#dismiss(HANG_UP_GRACE);
  }

  look(hasHungUp: boolean): void {
    try {
      this.handle.joinSync({ timeout: hasHungUp ? HANG_UP_GRACE : 0 });
    } catch {
      // If it has ended, the channels hang up, and the error is asked for again below.
    }
    if (!hasHungUp) return;
    this.handle.kill();
    try {
      this.#onReturn(this.handle.joinSync());
    } catch (error) {
      this.#onExit(error);
    }
  }

  #dismiss(grace: number): void {
    if (this.#isGone) return;
    this.handle.ref();
    this.#killer?.cancel();
    this.#killer = startTimer(grace, () => this.handle.kill());
  }

  /** The child's side of the connection ended first, and that is its reason. */
  #onReturn(reason: unknown): void {
    this.#onExit(reason instanceof Error ? reason : disconnected());
  }

  #onExit(reason: unknown): void {
    this.#isGone = true;
    this.#killer?.cancel();
    // What it answered before it ended still counts.
    this.connection.line.catchUp(Limit.PendingCalls);
    this.connection.fail(reason);
  }
}
