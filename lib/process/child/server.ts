// No function here waits for the next request with a task's values in scope: a suspended async
// function would keep them for as long as the worker is idle.

import { now } from '../../clock';
import type { IpcReceiver } from '../../ends/receiver';
import { type Attached, survey } from '../attachments';
import { codeOf } from '../errors';
import { exit } from '../host';
import { native } from '../native';
import { Claims, DISMISSED_FLAG, News, QUICK, Trait } from '../protocol';
import type { Request, Setup, WorkSpec } from '../protocol';
import type { Callable } from '../state';
import { explainInlineError } from './inline';
import { noteTaskBegan, noteTaskEnded } from './leftovers';
import { load } from './load';
import { exitAfterOutput, hasUnreadOutput } from './output';
import { Replier } from './replier';
import { TaskScopes } from './scopes';
import { Surroundings } from './surroundings';

const NativePromise = Promise;
const rss = process.memoryUsage.rss;

interface Known {
  readonly spec: WorkSpec;
  run?: Callable;
}

interface Call {
  readonly work: Known;
  readonly traits: Trait;
  readonly args: readonly unknown[];
  readonly attached: Attached[] | undefined;
  begun: number;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Runs the parent's requests, one at a time, and then ends the process. */
export class Server {
  readonly #requests: IpcReceiver<Request>;
  readonly #setup: Setup;
  readonly #replier: Replier;
  readonly #claims: Claims | undefined;
  readonly #scopes: TaskScopes;
  readonly #known: Known[] = [];
  /** As `init` and the modules have left them. A one-off process needs none. */
  #surroundings: Surroundings | undefined;
  #ticket = 0;
  #wantsToLeave = false;

  constructor(requests: IpcReceiver<Request>, setup: Setup) {
    this.#requests = requests;
    this.#setup = setup;
    this.#replier = new Replier(setup.replies);
    this.#claims = setup.mayRecall ? new Claims(setup.board) : undefined;
    this.#scopes = new TaskScopes((error, isStray) => {
      this.#wantsToLeave = true;
      this.#replier.sendError(isStray ? News.Tainted : News.Dying, 0, error);
    });
  }

  start(): void {
    const { once, cwd } = this.#setup;
    try {
      if (cwd) process.chdir(cwd.path);
    } catch (error) {
      if (cwd!.isRequired) throw error;
    }
    if (once) this.#next();
    else void this.#initialize().then(() => this.#next());
  }

  async #initialize(): Promise<void> {
    const { init, once } = this.#setup;
    try {
      if (init) await (await load(init))();
    } catch (error) {
      this.#replier.sendError(News.InitFailed, 0, explainInlineError(init!, error));
      exit(1);
    }
    if (!once) this.#surroundings = new Surroundings();
    this.#replier.send(News.Ready, 0);
  }

  #next(): void {
    this.#ticket++;
    if (!this.#setup.once) return void this.#requests.recv().then(this.#take, this.#giveUp);
    if (this.#ticket > 1) exitAfterOutput(0);
    let request;
    try {
      // The one request was sent before this process started.
      request = this.#requests.recvSync();
    } catch (error) {
      return this.#giveUp(error);
    }
    this.#take(request);
  }

  readonly #giveUp = (error: unknown): never => {
    if (codeOf(error) === 'ERR_IPC_DISCONNECTED') {
      if (this.#setup.board.read(DISMISSED_FLAG, 1)[0] === 0) native.exitAsOrphan();
      exitAfterOutput(this.#scopes.isTainted ? 1 : 0);
    }
    // The message may be stuck, or have described new work, so this process cannot go on. If
    // earlier tasks used up its memory or descriptors, the next worker may do better.
    const ticket = this.#ticket;
    const claims = this.#claims;
    const isAtFault = ticket === 1 || !claims || codeOf(error) !== 'ERR_IPC_LIMIT';
    if (isAtFault && (claims?.take(ticket) ?? true))
      this.#replier.sendError(News.Threw, ticket, error);
    this.#replier.sendError(News.Dying, 0, error);
    return exit(1);
  };

  readonly #take = ({ workId, traits, args, spec }: Request): void => {
    const attached = traits & Trait.Attached ? survey(args).attached : undefined;
    if (spec) this.#known[workId] = { spec, run: undefined };
    // Ends cannot be sent to another worker, so their request is served even by one that is leaving.
    const isLeftForOthers = this.#wantsToLeave && attached === undefined;
    if (this.#claims && (isLeftForOthers || !this.#claims.take(this.#ticket))) {
      attached?.forEach((item) => item.close());
      return this.#next();
    }
    const call = { work: this.#known[workId], traits, args, attached, begun: now() };
    // The last task may have gone on after its result.
    this.#surroundings?.restore();
    noteTaskBegan();
    this.#scopes.begin((traits & Trait.Timed) !== 0);
    if (call.work.run) this.#run(call);
    else void this.#load(call);
  };

  async #load(call: Call): Promise<void> {
    const { work } = call;
    try {
      this.#announce(call);
      if (this.#setup.once) await this.#initialize();
      work.run = await this.#scopes.enter(load, work.spec);
    } catch (error) {
      // The work never had them, so it cannot have kept them.
      call.attached?.forEach((item) => item.close());
      return this.#finish(call, News.FailedToLoad, error);
    }
    if (work.spec.kind !== 'inline') this.#surroundings &&= new Surroundings();
    call.begun = now();
    this.#run(call);
  }

  #run(call: Call): void {
    this.#announce(call);
    let value;
    try {
      value = this.#scopes.enter(invoke, call);
    } catch (error) {
      return this.#finish(call, News.Threw, error);
    }
    if (!(value instanceof NativePromise)) return this.#finish(call, News.Returned, value);
    value.then(
      (result) => this.#finish(call, News.Returned, result),
      (error) => this.#finish(call, News.Threw, error),
    );
  }

  #announce({ traits, begun }: Call): void {
    if (traits & (Trait.Timed | Trait.Watched))
      this.#replier.send(News.Started, this.#ticket, begun);
  }

  #finish({ work, traits, attached, begun }: Call, news: News, value: unknown): void {
    const { once, maxMemory } = this.#setup;
    const replier = this.#replier;
    // Timed here, as the parent cannot tell a slow task from a busy machine.
    const took = now() - begun;
    this.#surroundings?.restore();
    if (traits & Trait.Watched || (!once && took > QUICK)) replier.send(News.Took, 0, took);
    if (once && hasUnreadOutput()) replier.send(News.Lingering, 0);
    if (maxMemory !== Infinity && rss() > maxMemory) {
      this.#wantsToLeave = true;
      replier.send(News.Oversized, 0);
    }
    if (news === News.Returned) replier.sendResult(this.#ticket, value);
    else replier.sendError(news, this.#ticket, explainInlineError(work.spec, value));
    this.#scopes.end();
    if (!once) noteTaskEnded(attached);
    this.#next();
  }
}

/** Gives a native promise if the work is asynchronous. */
function invoke({ work, args }: Call): unknown {
  const { run } = work;
  const value = run!(...args);
  return isThenable(value) ? NativePromise.resolve(value) : value;
}
