import { types } from 'node:util';
import { captures } from '../../format/trajectory/captures.js';
import type { Action, Link, Observation, Role, Shape } from '../../format/trajectory/run.js';
import { decode } from '../../format/values/decode.js';
import { isPage, isThenable } from '../../format/values/members.js';
import { shapeOf } from '../../format/values/shape.js';
import { recordedStreams } from '../../format/values/web.js';
import type { TracedSpan } from '../../telemetry/span.js';
import { noteLateCall, untilAwaited } from './late-work.js';
import type { OpenStep } from './open-step.js';
import { ranOut } from './requests/play-response.js';
import { FollowUps } from './results/follow-ups.js';
import { innerScope, placeOf } from './results/inside.js';
import { observePromise, promiseLike } from './results/promise-step.js';
import { observable } from './results/shadow.js';
import { type Manner, replayStream, watchStep } from './results/stream-step.js';
import { openStream, watched } from './results/streams.js';
import { isSpecial } from './results/thenables.js';
import { type Scope, within } from './scope.js';

/** A call whose body runs when recording and is skipped in a replay. */
export type Call = {
  role: Role;
  name: string;
  args?: unknown[];
  body(): unknown;
  /** The user's function, which hints at whether a call with no recording should throw or reject. */
  declared: unknown;
  /** A span that the caller has opened for the call, and will end. */
  span?: TracedSpan;
  /** For a method of something that an earlier step gave. */
  of?: number;
};

export const followUps = new FollowUps((scope, { link, member, args, body, declared = body }) =>
  call(scope, { role: 'effect', name: `${link.name}.${member}`, of: link.id, args, body, declared }),
);

export function never(): Promise<never> {
  return new Promise(() => {});
}

export function describeCall({ run }: Scope, name: string, args: unknown[] | undefined): Action {
  if (!args) return { name };
  // An argument that is not data, such as a client, is only compared and never given back, so nothing is lost.
  const encoded = run.content.share(name, run.encode(args));
  const stored = run.redactor.value(encoded, 'agent');
  return { name, args: Array.isArray(stored) ? stored : [] };
}

/** Makes a call a step of the run. It returns, throws or settles just as its body does. */
export function call(scope: Scope, { role, name, args, body, declared, span, of }: Call): unknown {
  const { run } = scope;
  if (run.returned) noteLateCall(run, role, name);
  if (run.ended || run.returned) return never();
  // A replay must not go on to the body, whatever happens.
  const guarded = <T>(work: () => T): T | undefined => (run.world.sealed ? work() : run.guard(work));
  const action = guarded(() => ({ ...describeCall(scope, name, args), ...(of !== undefined && { of }) }));
  if (!action) return body();
  const stop = run.trace.admit(role);
  if (stop && types.isAsyncFunction(declared)) return Promise.reject(stop);
  if (stop) throw stop;
  const step = run.tryToBegin(scope, role, action, { span });
  if (!step) return body();
  const { answer } = step;
  if (answer.kind === 'live') return live(step, body);
  if (answer.kind !== 'missing') return recorded(step, answer.observation(), answer.step.sync);
  const fail = (sync?: true): never => failed(step, answer.error, { sync });
  // With no recording to go by: most tools return a promise, declared async or not, and many effects do not.
  if (answer.sync ?? (role === 'effect' && !types.isAsyncFunction(declared))) return fail(true);
  const rejected = later(step, fail);
  // It is reported as drift, so it need not also crash a caller that does not await it.
  rejected.catch(() => {});
  return rejected;
}

function live(step: OpenStep, body: () => unknown): unknown {
  let result: unknown;
  try {
    result = within(innerScope(step), body);
  } catch (error) {
    return failed(step, error, { sync: true });
  }
  if (!isThenable(result)) return returned(step, result, { sync: true });
  const thenable = result;
  const observed = step.run.guard(() => isSpecial(thenable) && livePromise(step, observable(thenable)));
  return observed || settled(step, () => Promise.resolve(thenable), {});
}

function livePromise(step: OpenStep, thenable: PromiseLike<unknown>): PromiseLike<unknown> {
  const shape = shapeFor(step, thenable);
  observePromise(step, followUps, { thenable, shape, settle: (start) => settled(step, start, { promise: shape }) });
  return thenable;
}

/** The outcome reaches the agent in a turn of its own. */
function settled(step: OpenStep, start: () => Promise<unknown>, manner: Manner): Promise<unknown> {
  return new Promise((resolve, reject) => {
    within(innerScope(step), start).then(
      (value) => step.post(() => attempt(() => returned(step, value, manner), resolve, reject)),
      (error) => step.post(() => attempt(() => failed(step, error, manner), resolve, reject)),
    );
  });
}

function recorded(step: OpenStep, observation: Observation, sync: true | undefined): unknown {
  const { promise, stream, ended, result, error } = observation;
  const give = (): unknown => {
    if (stream) return replayStream(step, observation, { sync, promise });
    step.finish(() => step.recordedWith({ error }) ?? { observation });
    if (error !== undefined) throw decode(error);
    return decode(result);
  };
  if (sync) return give();
  const outcome = (): Promise<unknown> => {
    if (stream || !ended) return later(step, give);
    const endless = new Promise((_, reject) => {
      step.starve(() => later(step, () => failed(step, ranOut(step), {})).catch(reject));
    });
    return untilAwaited(step, endless);
  };
  if (!promise?.link) return outcome();
  let pending: Promise<unknown> | undefined;
  const thenable = promiseLike(promise, () => {
    pending ??= outcome();
    return pending;
  });
  const wasAwaited = [stream, ended, result, error].some((part) => part !== undefined);
  const shape = { ...promise, link: promise.link };
  observePromise(step, followUps, { thenable, shape, settle: wasAwaited ? (start) => start() : undefined });
  return thenable;
}

function later(step: OpenStep, give: () => unknown): Promise<unknown> {
  return new Promise((resolve, reject) => step.post(() => attempt(give, resolve, reject)));
}

function attempt<T>(give: () => T, resolve: (value: T) => void, reject: (error: unknown) => void): void {
  try {
    resolve(give());
  } catch (error) {
    reject(error);
  }
}

function failed(step: OpenStep, error: unknown, { sync, promise }: Manner): never {
  const store = (): Observation['error'] => step.run.store(error, 'outside', placeOf(step));
  step.finish(() => ({ observation: { error: store(), ...(promise && { promise }) }, sync }));
  throw error;
}

function returned(step: OpenStep, value: unknown, manner: Manner): unknown {
  const { run, scope } = step;
  const stream = step.finished ? undefined : run.guard(() => liveStream(step, value, manner));
  if (stream) return stream;
  const { sync, promise } = manner;
  const store = (): Observation['result'] =>
    scope.inner
      ? run.store(value, 'outside', placeOf(step))
      : followUps.store(innerScope(step), familyOf(step), value, placeOf(step));
  step.finish(() => ({ observation: { result: store(), ...(promise && { promise }) }, sync }));
  return value;
}

/** The value, observed, if it is a stream. A page of a list can be looped over too, but it is data first. */
function liveStream(step: OpenStep, given: unknown, manner: Manner): object | undefined {
  const { run } = step;
  const opened = openStream(given);
  if (!opened?.body || (isPage(opened.body) && captures(run.header, 'hidden-state'))) return undefined;
  const { kind, head, body } = opened;
  const shape = shapeFor(step, Object(given));
  const value = watched(run, Object(given), opened, watchStep(step, { ...manner, kind, head, shape }));
  recordedStreams.add(body).add(value);
  followUps.observeOtherUses(run, value, shape.link);
  return value;
}

function shapeFor(step: OpenStep, value: object): Shape & { link: Link } {
  const { run } = step;
  return { ...shapeOf(value, (fields) => run.store(fields, 'outside', placeOf(step))), link: run.link(familyOf(step)) };
}

/** The tool or effect that a step goes back to, so that the name of a tenth page is no longer than the second's. */
function familyOf({ action: { name, of } }: OpenStep): string {
  return of === undefined ? name : name.slice(0, name.lastIndexOf('.'));
}
