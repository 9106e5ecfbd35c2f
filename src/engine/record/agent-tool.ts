import { unwrappedTools } from '../../format/diff/unchecked/unwrapped-tools.js';
import { captures } from '../../format/trajectory/captures.js';
import type { Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { decode } from '../../format/values/decode.js';
import type { Call } from './call.js';
import { perform } from './perform.js';
import { recordedCalls, recordingOf } from './recorded-steps.js';
import { activeScope, type Scope } from './scope.js';
import { scopeOfCall } from './strays.js';
import { subAgent } from './sub-agent.js';

/** What the caller knows of a framework's tool. */
type Known = {
  /** It has wrapped the agent's own tools. Otherwise a replay first looks in the recording for one that it would run. */
  toolsAreWrapped?: boolean;
  yieldsEvents?: boolean;
};

/** Calls a tool that is an agent, as a sub-agent. */
export function performAgentTool(call: Call, { toolsAreWrapped, yieldsEvents }: Known = {}): unknown {
  const { name, args = [], body } = call;
  const scope = scopeOfCall();
  if (!scope) return perform(call);
  const asSubAgent = (work: () => unknown): unknown => subAgent(scope, name, args, work, {}, yieldsEvents);
  const recording = recordingOf(scope.run);
  if (!scope.run.world.sealed || scope.inner) return asSubAgent(body);

  const calls = recordedCalls(scope.run, 'agent', name);
  // The run was recorded while this was a plain tool, or does not have the call at all.
  if (!recording || calls.length === 0 || !captures(scope.run.header, 'agent-tools')) return perform(call);
  const unwrapped = toolsAreWrapped ? [] : unwrappedWithin(calls, recording);
  if (unwrapped.length === 0) return asSubAgent(body);
  scope.run.unchecked(
    'unwrapped_tool',
    `The agent behind tool ${name} was not run again, because it would run ${unwrapped.join(', ')}, which nobody wrapped. ` +
      'An edit of its prompt does not show. Pass its tools through wrapTools(), and record again.',
  );
  return asSubAgent(() => standIn(recording.steps));
}

/** The tools that the model called within these calls of a sub-agent, and that no step there answered. */
function unwrappedWithin(calls: Step[], recording: Trajectory): string[] {
  const steps = calls.flatMap((call) => {
    const inside = descendants(call, recording.steps);
    // A sub-agent that stops for an approval gives no text, and has not run what its last turn asked for.
    const waiting = call.observation.result === '' ? inside.findLast(({ role }) => role === 'model') : undefined;
    return inside.filter((step) => step !== waiting);
  });
  const names = unwrappedTools({ ...recording, steps }).map(({ name = '' }) => name);
  return [...new Set(names)];
}

function childrenOf({ step: number }: Step, steps: Step[]): Step[] {
  // A step starts after its parent. Checking that keeps an edited file from making a loop.
  return steps
    .filter(({ parent, step, inner }) => !inner && parent === number && step > number)
    .sort((a, b) => a.step - b.step);
}

function descendants(parent: Step, steps: Step[]): Step[] {
  return childrenOf(parent, steps).flatMap((child) => [child, ...descendants(child, steps)]);
}

/** In place of the sub-agent's body: takes its recorded steps again, and ends as it did. */
function standIn(steps: Step[]): unknown {
  const scope = activeScope();
  const answer = scope?.step?.answer;
  if (!scope || !answer || answer.kind === 'live') return undefined;
  if (answer.kind === 'missing') return Promise.reject(answer.error);
  // Nothing will wait for the events of those steps, so the recorded order cannot be kept.
  scope.run.world.diverge();
  repeatChildren(scope, answer.step, steps);
  const { result, error, stream } = answer.observation();
  const ending = async (): Promise<unknown> => (error === undefined ? decode(result) : Promise.reject(decode(error)));
  if (!stream) return ending();
  return (async function* () {
    yield* [];
    return await ending();
  })();
}

function repeatChildren(scope: Scope, parent: Step, steps: Step[]): void {
  for (const child of childrenOf(parent, steps)) {
    const step = scope.run.begin(scope, child.role, child.action);
    repeatChildren({ ...scope, step, span: step.span }, child, steps);
    step.finish(() => ({ observation: child.observation, chunks: child.chunks, sync: child.sync }));
  }
}
