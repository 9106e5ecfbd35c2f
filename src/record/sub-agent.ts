import type { AgentTraits } from '../telemetry/run-trace.js';
import type { Json } from '../trajectory/json.js';
import type { Observation } from '../trajectory/run.js';
import { describeCall, never } from './call.js';
import { type Scope, within } from './scope.js';
import { isThenable, openStream, type Puller } from './streams.js';

/** An agent called inside a run. Its body runs in a replay too, and the steps that it takes are its children. */
export function subAgent(
  scope: Scope,
  name: string,
  args: unknown[],
  body: () => unknown,
  traits: AgentTraits,
): unknown {
  const { run } = scope;
  if (run.ended) return never();
  const action = run.guard(() => describeCall(scope, name, args));
  if (!action) return body();
  const step = run.begin(scope, 'agent', action, { traits });
  const inside: Scope = { ...scope, step, span: step.span };
  const recorded = 'step' in step.answer ? step.answer.step.observation : {};

  const store = (key: 'result' | 'error', value: unknown): Json =>
    run.world.align(run.redactor.value(run.encode(value), 'agent'), recorded[key]);
  const finish = (observation: () => Observation): void => step.finish(() => ({ observation: observation() }));
  const failed = (error: unknown): never => {
    finish(() => ({ error: store('error', error) }));
    throw error;
  };
  const returned = (value: unknown): unknown => {
    const isGenerator = Object.prototype.toString.call(value) === '[object AsyncGenerator]';
    const stream = isGenerator ? openStream(value) : undefined;
    if (!stream) finish(() => ({ result: store('result', value) }));
    return stream ? stream.rebuild(follow(stream.puller)) : value;
  };
  /** A generator's body runs as it is read, which must happen inside this step. */
  const follow = (puller: Puller): Puller => ({
    next: (sent) =>
      within(inside, () => puller.next(sent)).then((result) => {
        if (result.done) finish(() => ({ stream: 'generator', result: store('result', result.value) }));
        return result;
      }, failed),
    cancel: (reason) =>
      within(inside, () => puller.cancel(reason)).finally(() =>
        finish(() => ({ stream: 'generator', ended: 'cancelled' })),
      ),
  });

  let result: unknown;
  try {
    result = within(inside, () => {
      const value = body();
      return isThenable(value) ? Promise.resolve(value) : value;
    });
  } catch (error) {
    return failed(error);
  }
  return result instanceof Promise ? result.then(returned, failed) : returned(result);
}
