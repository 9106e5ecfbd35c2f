import { imitate } from '../../engine/record/agent.js';
import { performAgentTool } from '../../engine/record/agent-tool.js';
import type { Call } from '../../engine/record/call.js';
import { perform } from '../../engine/record/perform.js';
import { recordedCalls } from '../../engine/record/recorded-steps.js';
import { activeScope } from '../../engine/record/scope.js';
import { agentTools } from '../../engine/record/tool.js';
import { captures } from '../../format/trajectory/captures.js';
import { AgenttelError } from '../../platform/errors.js';
import { type ContextChanges, keepingChanges } from './context-changes.js';
import type { Wrapping } from './framework.js';
import { type Method, member } from './members.js';

/** What a framework knows of the function that is a tool's body. */
export type Body = {
  name: string | undefined;
  /** The arguments to record. By default the first, which is the model's input; the rest is the framework's context. */
  args?(...args: unknown[]): unknown[];
  /** The tool is an agent. `'wrapped'` says that the agent's own tools were within reach, and are wrapped too. */
  agent?: boolean | 'wrapped';
  context?: ContextChanges;
};

/** The function that each of our wrappers stands for. */
const originals = new WeakMap<object, Method>();

/** A tool's method as a step, to be put in its place. It is called on the tool that the user gave. */
export function wrapMethod(item: object, method: string, body: Body, wrapping: Wrapping): Method {
  return wrapFunction(member(item, method) as Method, body, wrapping, item); // The framework's shape has the method.
}

export function wrapFunction(given: Method, body: Body, wrapping: Wrapping, owner?: object): Method {
  const name = named(body.name);
  const isNamedAgent = wrapping.agents.includes(name);
  wrapping.unmet.delete(name);
  if (agentTools.has(given) || (originals.has(given) && !isNamedAgent)) return given;
  const original = originals.get(given) ?? given;
  const wrapper = imitate(original, (self, args) =>
    performBody({ ...body, name }, wrapping, args, original, () => Reflect.apply(original, owner ?? self, args)),
  );
  originals.set(wrapper, original);
  // VoltAgent tells a streaming tool by the function's constructor.
  return Object.setPrototypeOf(wrapper, Object.getPrototypeOf(original));
}

export function isWrapped(fn: unknown): boolean {
  return typeof fn === 'function' && originals.has(fn);
}

/** Makes one call of a body a step. */
export function performBody(
  body: Body,
  wrapping: Wrapping,
  args: unknown[],
  declared: unknown,
  run: () => unknown,
): unknown {
  const name = named(body.name);
  const agent = body.agent || wrapping.agents.includes(name);
  if (wrapping.isNew && ranUnwrapped(name, Boolean(agent))) return run();
  const isInRun = activeScope() !== undefined;
  const recorded = isInRun && body.args ? body.args(...args) : [args[0]];
  const call: Call = { role: 'tool', name, args: recorded, declared, body: run };
  if (agent) return performAgentTool(call, { toolsAreWrapped: agent === 'wrapped', yieldsEvents: true });
  if (!body.context || !isInRun) return perform(call);
  return keepingChanges(body.context, args, run, (watched) => perform({ ...call, body: watched }));
}

/** Whether this is a replay of a run of release 0.1 that has no step for the tool. It replays as it did then. */
function ranUnwrapped(name: string, isAgent: boolean): boolean {
  const run = activeScope()?.run;
  if (!run || captures(run.header, 'agent-tools') || run.header.imported) return false;
  if (recordedCalls(run, 'tool', name).length > 0) return false;
  const message = `Tool ${name} has no step in this run, which is older than wrapTools()'s support for it, so its body ran again. Record the run again.`;
  if (!isAgent) run.unchecked('unwrapped_tool', message);
  return true;
}

function named(name: string | undefined): string {
  if (name) return name;
  throw new AgenttelError(
    'BAD_USAGE',
    'wrapTools() was given a tool with no name. Pass a record, as in wrapTools({ weather }).',
  );
}
