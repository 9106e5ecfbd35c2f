import { decode } from '../../../format/values/decode.js';
import { isThenable, methodsOf } from '../../../format/values/members.js';
import { own } from '../../../platform/json.js';
import type { ActiveRun } from '../active-run.js';
import { type Scope, within } from '../scope.js';
import { isWithin } from './inside.js';
import { observable } from './shadow.js';
import { isSpecial, observeAwaiting, observeMethods } from './thenables.js';

/** Notes the methods by which the caller got from the agent's promise to the output, as with `.withResponse()`. */
const CALLS = 'output read by calls';

type MethodCall = [name: string, args: unknown[]];

type Caller = {
  /** Where the agent's code runs. */
  scope: Scope;
  /** Is given the agent's outcome, once, and gives it as the caller is to have it. */
  conclude(outcome: Promise<unknown>): Promise<unknown>;
  onCalls?(calls: MethodCall[]): void;
};

/** An agent's promise with methods. Its outcome is what the caller first awaits: itself, or the result of a method. */
export function followPromise(given: PromiseLike<unknown>, caller: Caller): PromiseLike<unknown> {
  const { scope } = caller;
  let isConcluded = false;
  const conclude = (outcome: Promise<unknown>, calls: MethodCall[]): Promise<unknown> => {
    isConcluded = true;
    if (calls.length > 0) caller.onCalls?.(calls);
    return caller.conclude(outcome);
  };

  const follow = (thenable: PromiseLike<unknown>, calls: MethodCall[]): PromiseLike<unknown> => {
    let outcome: Promise<unknown> | undefined;
    // A promise's own `then` starts nothing, so the run can end although nobody waits. If `outcome` then rejects
    // with no handler, so would the promise have.
    const { then } = thenable;
    const awaitUnasked = (): void => {
      if (!isConcluded)
        outcome = conclude(new Promise((resolve, reject) => then.call(thenable, resolve, reject)), calls);
    };
    if (then === Promise.prototype.then) queueMicrotask(awaitUnasked);
    const stopAwaiting = observeAwaiting(thenable, (start) => {
      if (isWithin(scope)) return undefined;
      if (!isConcluded) outcome = conclude(within(scope, start), calls);
      else if (!(thenable instanceof Promise)) return undefined;
      return outcome;
    });
    const stopCalling = observeMethods(thenable, (name, invoke, args) => {
      if (isConcluded || isWithin(scope) || name === 'iterate') return invoke();
      const result = within(scope, invoke);
      if (result === thenable) calls.push([name, args]);
      if (result === thenable || !isThenable(result)) return result;
      const path: MethodCall[] = [...calls, [name, args]];
      return isSpecial(result) ? follow(observable(result), path) : conclude(Promise.resolve(result), path);
    });
    scope.run.observing(stopAwaiting);
    scope.run.observing(stopCalling);
    return thenable;
  };

  return follow(observable(given), []);
}

export function noteCalls(run: ActiveRun, calls: MethodCall[]): void {
  run.guard(() =>
    run.note({ type: 'setup', values: { [CALLS]: run.store(calls, 'outside', 'a call by the caller') } }),
  );
}

/** Where there is no caller: a plain promise for what the recorded one awaited. */
export function awaitedAsRecorded(run: ActiveRun, value: unknown): unknown {
  const calls = decode(own(run.world.setup, CALLS));
  let result = value;
  for (const [name, args] of Array.isArray(calls) ? calls.filter((call) => Array.isArray(call)) : []) {
    // The names come from a file, so only a promise's own methods are called.
    if (isThenable(result) && methodsOf(result).includes(name) && Array.isArray(args))
      result = Reflect.apply(Reflect.get(result, name), result, args);
  }
  return isThenable(result) ? Promise.resolve(result) : result;
}
