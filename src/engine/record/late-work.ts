import type { Role } from '../../format/trajectory/run.js';
import { hide } from '../../format/values/members.js';
import { AgenttelError } from '../../platform/errors.js';
import type { ActiveRun } from './active-run.js';
import type { OpenStep } from './open-step.js';
import type { Answer } from './world.js';

const ADVICE = 'Await it before the agent returns, or move that work into a tool.';

/** Steps of a replay that lead to nothing: no code waits for them, or a timeout has won against them. */
const deadEnds = new WeakSet<OpenStep>();

/** Lists a call that starts after the agent has returned. */
export function noteLateCall(run: ActiveRun, role: Role, name: string): void {
  const message = `A call of ${role} ${name} starts after the agent has returned, so it was not recorded or compared. ${ADVICE}`;
  run.unchecked('not_recorded', message);
}

/** A late request goes nowhere and hears nothing, so the app has no error to act on. */
export function lateAnswer(role: Role, name: string): Answer {
  if (role === 'http' || role === 'model') return { kind: 'live', send: () => ({ abort() {} }) };
  const error = new AgenttelError('NO_RECORDING', `${name} was used after the agent had returned. ${ADVICE}`);
  return { kind: 'missing', error, sync: true };
}

/** Lists the calls that have no outcome at the end. A replay cannot find out what the code that waits would do next. */
export function noteUnanswered(run: ActiveRun): void {
  for (const step of run.open) {
    const { role, action, arrival, answer } = step;
    const hasNoOutcome = 'step' in answer && answer.step.observation.ended === 'unfinished' && !answer.step.sync;
    if (!hasNoOutcome || role === 'agent' || arrival || deadEnds.has(step) || run.dormant.has(step)) continue;
    const message = `A call of ${role} ${action.name} was under way when the agent returned, so what follows it was not recorded or compared. ${ADVICE}`;
    run.unchecked('not_recorded', message, step.number);
  }
}

/** A timer that was set no later than a call began, and fires before its answer, is taken for its timeout. */
export function noteTimeout(run: ActiveRun, setInTurn: number): void {
  for (const step of run.open) if (step.startTurn >= setInTurn) deadEnds.add(step);
}

/** Takes the step for a dead end until some code waits for the promise's value. A bare `catch` does not. */
export function untilAwaited(step: OpenStep, promise: Promise<unknown>): Promise<unknown> {
  let isAwaited = false;
  let isChaining = false;
  const awaited = (): void => {
    if (!isAwaited) deadEnds.delete(step);
    isAwaited = true;
  };
  const watch = (watched: Promise<unknown>): Promise<unknown> => {
    hide(watched, 'then', (...handlers: Parameters<Promise<unknown>['then']>) => {
      if (handlers[0]) awaited();
      isChaining = true;
      const next = Promise.prototype.then.apply(watched, handlers);
      isChaining = false;
      return watch(next);
    });
    // `await` does not call `then`, but it does look up the constructor.
    const get = (): PromiseConstructor => {
      if (!isChaining) awaited();
      return Promise;
    };
    return Object.defineProperty(watched, 'constructor', { get, configurable: true });
  };
  deadEnds.add(step);
  return watch(promise);
}
