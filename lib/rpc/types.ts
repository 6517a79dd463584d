// How an API looks from the other side.

import type { Attachment } from '../codec/attachment';

type AnyFunction = (...args: never[]) => unknown;

/** What a `Remote` takes its API to be if it is not told. */
export type UnknownApi = Record<string, (...args: unknown[]) => unknown>;

type MethodName<Name, Member> = Name extends symbol | 'constructor' | 'then' | 'toJSON'
  ? never
  : NonNullable<Member> extends AnyFunction
    ? Name
    : never;

/** The callee gets a promise from a callback, whether or not that returns one. */
type Callback<F> = F extends (...args: infer A) => PromiseLike<infer R>
  ? (...args: A) => R | PromiseLike<R>
  : F;

type Argument<P> = P extends AnyFunction
  ? Callback<P>
  : P extends Attachment | AbortSignal | Iterable<unknown> | ArrayBuffer | Date | RegExp | Error
    ? P
    : { [K in keyof P]: Callback<P[K]> } | (unknown extends P ? P : never);

type Arguments<A extends unknown[]> = { [I in keyof A]: Argument<A[I]> };

type Stream<Y, R, N, IsBlocking> = IsBlocking extends true
  ? Generator<Y, R, N>
  : AsyncGenerator<Y, R, N>;

/** A receiver can be iterated too, but travels as itself. */
type Result<V, IsBlocking> = V extends Attachment
  ? V
  : V extends AsyncGenerator<infer Y, infer R, infer N> | Generator<infer Y, infer R, infer N>
    ? Stream<Y, R, N, IsBlocking>
    : V extends AsyncIterable<infer Y> | IterableIterator<infer Y>
      ? Stream<Y, unknown, undefined, IsBlocking>
      : V;

/** The methods of `T`, each giving a promise. */
export type Async<T> = {
  readonly [K in keyof T as MethodName<K, T[K]>]-?: NonNullable<T[K]> extends (
    ...args: infer A
  ) => infer R
    ? (...args: Arguments<A>) => Promise<Result<Awaited<R>, false>>
    : never;
};

/** The methods of `T`, each blocking until its result. */
export type Sync<T> = {
  readonly [K in keyof T as MethodName<K, T[K]>]-?: NonNullable<T[K]> extends (
    ...args: infer A
  ) => infer R
    ? (...args: Arguments<A>) => Result<Awaited<R>, true>
    : never;
};
