import { types } from 'node:util';
import { isThenable, methodsOf } from '../../../format/values/members.js';
import { cover, type Hook, type Method, type Release, shadow, shadowAll, together } from './shadow.js';

const AWAITING = ['then', 'catch', 'finally'];

/** Is given the way to await the thenable, and gives the outcome as the caller is to have it; or nothing, to stay out. */
export type Follow = (start: () => Promise<unknown>) => Promise<unknown> | undefined;

/** It is more than a plain promise, for which another one with the same outcome would do. */
export function isSpecial(thenable: object): boolean {
  const base = Object.getPrototypeOf(Object.getPrototypeOf(thenable) ?? thenable);
  const isOfPromise = types.isPromise(thenable) && base !== null && Object.getPrototypeOf(base) === null;
  return !isOfPromise || Object.getOwnPropertyNames(thenable).length > 0;
}

/** `await` skips the `then` of a promise whose constructor is `Promise` itself. */
const Observed = Object.defineProperty(class extends Promise<unknown> {}, Symbol.species, { value: Promise });
Object.defineProperty(Observed, 'name', { value: 'Promise' });

/**
 * Sees a thenable being awaited, and never awaits it itself: that would start a query that is still being built, read
 * a body that the caller wants raw, or swallow an unhandled rejection.
 */
export function observeAwaiting(thenable: PromiseLike<unknown>, follow: Follow): Release {
  const then: Hook = (original, args) => {
    let own: unknown;
    let answer: (outcome: Promise<unknown>) => void = () => {};
    const answered = new Promise((resolve) => {
      answer = resolve;
    });
    const passing = (settle: Method) => (outcome: unknown) => {
      settle(outcome);
      return answered;
    };
    const outcome = follow(
      () =>
        new Promise((resolve, reject) => {
          own = original(passing(resolve), passing(reject));
        }),
    );
    if (!outcome) return original(...args);
    answer(Reflect.apply(outcome.then, outcome, args));
    // What its own `then` returned has the class that the caller expects.
    return isThenable(own) ? own : answered;
  };
  const chained =
    (name: string): Hook =>
    (original, args) => {
      // Where it is built on `then`, as a plain promise's is, it would come back here.
      const next = Object(thenable.then((value) => value));
      return next !== thenable && name in next ? next[name](...args) : original(...args);
    };
  const isSkipped = types.isPromise(thenable) && thenable.constructor === Promise;
  return together([
    shadowAll(thenable, { then, catch: chained('catch'), finally: chained('finally') }),
    ...(isSkipped ? [cover(thenable, 'constructor', { value: Observed, writable: true })] : []),
  ]);
}

/** Sees each call of any other method. A loop over the object is a call of `iterate`. */
export function observeMethods(
  target: object,
  hook: (name: string, invoke: () => unknown, args: unknown[]) => unknown,
  keys: PropertyKey[] = [...methodsOf(target).filter((key) => !AWAITING.includes(key)), Symbol.asyncIterator],
): Release {
  return together(
    keys.map((key) =>
      shadow(target, key, (original, args) =>
        hook(typeof key === 'string' ? key : 'iterate', () => original(...args), args),
      ),
    ),
  );
}
