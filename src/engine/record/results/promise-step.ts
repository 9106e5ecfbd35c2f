import type { Link, Shape } from '../../../format/trajectory/run.js';
import { adopt } from '../../../format/values/classes.js';
import { decode } from '../../../format/values/decode.js';
import { hide } from '../../../format/values/members.js';
import { dress } from '../../../format/values/restore-stream.js';
import { USE_IN_TOOL, unavailable } from '../../../format/values/stand-ins.js';
import type { OpenStep } from '../open-step.js';
import type { FollowUps } from './follow-ups.js';
import { agentScope, callerOf, innerScope, isWithin } from './inside.js';
import { type Follow, observeAwaiting, observeMethods } from './thenables.js';

/** `settle` finishes the step with the outcome of awaiting. A replay has none if the recorded agent never awaited. */
type Promised = { thenable: PromiseLike<unknown>; shape: Shape & { link: Link }; settle?: Follow };

/**
 * A promise with methods, or a lazy thenable. Awaiting it finishes the step. A call of one of its methods is a step
 * of its own, and if that comes first, the result of this one is just the promise.
 */
export function observePromise(step: OpenStep, followUps: FollowUps, { thenable, shape, settle }: Promised): void {
  const { run } = step;
  const { link } = shape;
  let outcome: Promise<unknown> | undefined;
  let isUsed = false;
  step.soFar = () => step.recordedWith({ ended: 'unfinished' }) ?? { observation: { promise: shape } };
  run.dormant.add(step);

  const use = (member: string, body: () => unknown, args?: unknown[], declared?: unknown): unknown => {
    const isCaller = step.scope.inner ? callerOf(step) === 'reader' : agentScope(step);
    if (!isUsed && isCaller) {
      isUsed = true;
      step.finish(() => step.recordedWith({}) ?? { observation: { promise: shape } });
    }
    return followUps.call(run, thenable, { link, member, args, body, declared });
  };
  const follow: Follow = (start) => {
    if (step.finished && run.ended && !outcome) return undefined;
    if (callerOf(step) === 'other' || isWithin(innerScope(step))) return undefined;
    if (!isUsed && settle) {
      isUsed = true;
      run.dormant.delete(step);
      outcome = settle(start);
      return outcome;
    }
    // A promise has one outcome, but a query builder runs again each time that it is awaited.
    if (outcome && shape.class.includes('Promise')) return outcome;
    return new Promise((resolve) => resolve(use('then', start, undefined, async () => {})));
  };
  run.observing(observeAwaiting(thenable, follow));
  run.observing(observeMethods(thenable, use));
}

/** Has the fields and the names of the methods of a recorded promise. What they give is up to `observePromise`. */
export function promiseLike(shape: Shape, outcome: () => Promise<unknown>): PromiseLike<unknown> {
  const thenable = {};
  adopt(thenable, shape.class, {}, shape.class.includes('Promise') ? Promise.prototype : Object.prototype);
  for (const name of ['then', 'catch', 'finally'] as const)
    hide(thenable, name, (...args: unknown[]) => Reflect.apply(Promise.prototype[name], outcome(), args));
  if (shape.iterable) hide(thenable, Symbol.asyncIterator, unavailable('A loop over the promise', USE_IN_TOOL));
  return dress(thenable, { shape, fields: decode(shape.fields) }) as PromiseLike<unknown>; // It has `then` now.
}
