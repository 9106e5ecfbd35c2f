import { captures } from '../../format/trajectory/captures.js';
import type { Observation } from '../../format/trajectory/run.js';
import { isThenable, tagOf } from '../../format/values/members.js';
import type { Json } from '../../platform/json.js';
import { describeCall, never } from './call.js';
import { noteLateCall } from './late-work.js';
import { Yielded } from './requests/describe-response.js';
import { followPromise } from './results/agent-promise.js';
import { observeIterator } from './results/iterators.js';
import { isSpecial } from './results/thenables.js';
import type { AgentTraits } from './run-trace.js';
import { type Scope, within } from './scope.js';

/**
 * An agent called inside a run. Its body runs in a replay too, and the steps that it takes are its children. Where it
 * `yieldsEvents`, those are a framework's own, which may hold the whole agent, and are neither stored nor compared.
 */
export function subAgent(
  scope: Scope,
  name: string,
  args: unknown[],
  body: () => unknown,
  traits: AgentTraits,
  yieldsEvents = false,
): unknown {
  const { run } = scope;
  if (run.returned) noteLateCall(run, 'agent', name);
  if (run.ended || run.returned) return never();
  const action = run.guard(() => describeCall(scope, name, args));
  const step = action && run.tryToBegin(scope, 'agent', action, { traits });
  if (!step) return body();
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
    if (run.guard(() => tagOf(Object(value))) === 'AsyncGenerator') follow(Object(value));
    else finish(() => ({ result: store('result', value) }));
    return value;
  };
  /** A generator's body runs as it is read, which must happen inside this step. */
  const follow = (generator: object): void => {
    const yielded = new Yielded(run, 'generator', undefined, `the output of agent ${name}`, 'agent');
    const streamed = (): Observation => {
      if (yieldsEvents || !captures(run.header, 'hidden-state')) return { stream: 'generator' };
      const { observation } = yielded.describe();
      return { ...observation, ...(observation.items && { items: alignedItems(observation.items) }) };
    };
    const alignedItems = (items: Json[]): Json[] => [run.world.align(items, recorded.items)].flat();
    const release = observeIterator(generator, {
      next: (read) =>
        within(inside, read).then((result) => {
          if (result.done) finish(() => ({ ...streamed(), result: store('result', result.value) }));
          else if (!step.finished && !yieldsEvents) run.guard(() => yielded.add(result.value));
          return result;
        }, failed),
      cancel: (stop) => within(inside, stop).finally(() => finish(() => ({ ...streamed(), ended: 'cancelled' }))),
    });
    run.observing(release);
  };

  let result: unknown;
  try {
    result = within(inside, body);
  } catch (error) {
    return failed(error);
  }
  if (!isThenable(result)) return returned(result);
  const thenable = result;
  const conclude = (outcome: Promise<unknown>): Promise<unknown> => {
    run.dormant.delete(step);
    return outcome.then(returned, failed);
  };
  run.dormant.add(step);
  const followed = run.guard(() => isSpecial(thenable) && followPromise(thenable, { scope: inside, conclude }));
  return followed || conclude(within(inside, () => Promise.resolve(thenable)));
}
