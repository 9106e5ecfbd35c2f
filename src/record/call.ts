import { types } from 'node:util';
import type { TracedSpan } from '../telemetry/span.js';
import type { Action, Observation, Role } from '../trajectory/run.js';
import { decode } from '../values/decode.js';
import { bodyBytes } from '../wire/body.js';
import { cut } from '../wire/chunks.js';
import { hasNoBody, toResponse } from '../wire/response.js';
import { Yielded } from './describe-response.js';
import type { OpenStep, Outcome } from './open-step.js';
import { headOf, ranOut } from './play-response.js';
import { type Scope, within } from './scope.js';
import { isThenable, makeStream, type OpenStream, openStream, type Puller } from './streams.js';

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
};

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
export function call(scope: Scope, { role, name, args, body, declared, span }: Call): unknown {
  const { run } = scope;
  if (run.ended) return never();
  const action = run.world.sealed ? describeCall(scope, name, args) : run.guard(() => describeCall(scope, name, args));
  if (!action) return body();
  const stop = run.trace.admit(role);
  if (stop && types.isAsyncFunction(declared)) return Promise.reject(stop);
  if (stop) throw stop;
  const step = run.begin(scope, role, action, { span });
  const { answer } = step;
  if (answer.kind === 'live') return live(step, body);
  if (answer.kind !== 'missing') return recorded(step, answer.observation(), answer.step.sync);
  const fail = (sync?: true): never => failed(step, answer.error, sync);
  // With no recording to go by: most tools return a promise, declared async or not, and many effects do not.
  if (answer.sync ?? (role === 'effect' && !types.isAsyncFunction(declared))) return fail(true);
  const rejected = later(step, fail);
  // It is reported as drift, so it need not also crash a caller that does not await it.
  rejected.catch(() => {});
  return rejected;
}

function live(step: OpenStep, body: () => unknown): unknown {
  const inner: Scope = { run: step.run, step, span: step.span, inner: true };
  let result: unknown;
  try {
    result = within(inner, () => {
      const value = body();
      // A lazy thenable, such as a query builder, starts its work here.
      return isThenable(value) ? Promise.resolve(value) : value;
    });
  } catch (error) {
    return failed(step, error, true);
  }
  if (!(result instanceof Promise)) return returned(step, inner, result, true);
  const pending = result;
  return new Promise((resolve, reject) => {
    pending.then(
      (value) => step.post(() => attempt(() => returned(step, inner, value), resolve, reject)),
      (error) => step.post(() => attempt(() => failed(step, error), resolve, reject)),
    );
  });
}

function recorded(step: OpenStep, observation: Observation, sync: true | undefined): unknown {
  const give = (): unknown => {
    if (observation.stream) return recordedStream(step, observation, sync);
    step.finish(() => step.recordedWith({ error: observation.error }) ?? { observation });
    if (observation.error !== undefined) throw decode(observation.error);
    return decode(observation.result);
  };
  if (sync) return give();
  if (observation.stream || !observation.ended) return later(step, give);
  return new Promise((_, reject) => {
    step.starve(() => later(step, () => failed(step, ranOut(step))).catch(reject));
  });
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

function placeOf({ role, action }: OpenStep): string {
  return `the result of ${role} ${action.name}`;
}

function failed(step: OpenStep, error: unknown, sync?: true): never {
  step.finish(() => ({ observation: { error: step.run.store(error, 'outside', placeOf(step)) }, sync }));
  throw error;
}

function returned(step: OpenStep, inner: Scope, value: unknown, sync?: true): unknown {
  const stream = step.finished ? undefined : step.run.guard(() => openStream(value));
  if (!stream) {
    step.finish(() => ({ observation: { result: step.run.store(value, 'outside', placeOf(step)) }, sync }));
    return value;
  }
  const { puller } = stream;
  const inside: Puller = {
    next: (sent) => within(inner, () => puller.next(sent)),
    cancel: (reason) => within(inner, () => puller.cancel(reason)),
  };
  return stream.rebuild(inTurns(step, { ...stream, puller: inside }, sync));
}

function recordedStream(step: OpenStep, observation: Observation, sync: true | undefined): unknown {
  const { stream: kind = 'generator', body, ended, error } = observation;
  const sizes = 'step' in step.answer ? (step.answer.step.chunks ?? []) : [];
  const chunks = cut(bodyBytes(body), sizes).map((chunk) => (kind === 'node' ? chunk : new Uint8Array(chunk)));
  const items = (observation.items?.map((item) => decode(item)) ?? chunks).values();
  const puller: Puller = {
    async next() {
      const next = items.next();
      if (!next.done) return next;
      if (ended) return new Promise((_, reject) => step.starve(() => reject(ranOut(step))));
      if (error !== undefined) throw decode(error);
      return { done: true, value: decode(observation.result) };
    },
    async cancel() {},
  };
  const head = headOf(observation);
  const gated = inTurns(step, { kind, head, puller }, sync, observation.items?.length ?? chunks.length);
  return head && hasNoBody(head.status) ? toResponse(head, null) : makeStream(kind, gated, head, body === undefined);
}

/** A streamed result stays one step, which is open until the stream ends, and each item is an event of it. */
function inTurns(
  step: OpenStep,
  { kind, head, puller }: Omit<OpenStream, 'rebuild'>,
  sync: true | undefined,
  recordedCount?: number,
): Puller {
  const { run } = step;
  const yielded = new Yielded(run, kind, head, placeOf(step));
  const outcome = (ending: Observation): Outcome => {
    const whole =
      yielded.count === recordedCount ? step.recordedWith({ ended: ending.ended, error: ending.error }) : undefined;
    const { observation, chunks } = whole ?? yielded.describe('outside');
    return whole ?? { observation: { ...observation, ...ending }, chunks, sync };
  };
  const store = (value: unknown): Observation['result'] => run.store(value, 'outside', placeOf(step));
  step.soFar = () => outcome({ ended: 'unfinished' });

  const waiting = new Set<(result: IteratorResult<unknown>) => void>();
  const finish = (ending: () => Observation): void => {
    step.finish(() => outcome(ending()));
    for (const resolve of waiting) resolve({ done: true, value: undefined });
  };
  return {
    next: (sent) =>
      new Promise((resolve, reject) => {
        if (step.closed) return resolve({ done: true, value: undefined });
        waiting.add(resolve);
        const arrive = (deliver: () => void): void =>
          step.post(() => {
            waiting.delete(resolve);
            deliver();
          });
        puller.next(sent).then(
          (result) =>
            arrive(() => {
              if (!result.done) yielded.add(result.value);
              else finish(() => (result.value === undefined ? {} : { result: store(result.value) }));
              resolve(result);
            }),
          (error) =>
            arrive(() => {
              finish(() => ({ error: store(error) }));
              reject(error);
            }),
        );
      }),
    async cancel(reason) {
      finish(() => ({ ended: 'cancelled' }));
      // Not awaited: how long the body takes to clean up is not recorded, and must not decide the order of events.
      puller.cancel(reason).catch(() => {});
    },
  };
}
