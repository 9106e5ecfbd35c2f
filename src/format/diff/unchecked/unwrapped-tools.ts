import { isObject, type Json, own } from '../../../platform/json.js';
import { providerOf } from '../../providers/index.js';
import { digest } from '../../trajectory/digest.js';
import type { Step, ToolCall } from '../../trajectory/run.js';
import type { Trajectory } from '../../trajectory/trajectory.js';
import { requestOf } from '../../wire/body.js';
import type { Gap } from './gap.js';

/** The fields in which the providers' requests say which tool must be called. */
const CHOICE_FIELDS = /^(tool_?choice|function_call|function_?calling_?config)$/i;

/** The frameworks' own tools for passing the turn to another agent, and for taking a structured answer. */
const HANDOFF = /^(transfer_|agent-|delegate_task$|handOff$)/;
const STRUCTURED_OUTPUT = /^(extract-\d+|set_model_response|strands_structured_output)$/;

type Asked = { call: ToolCall; step: Step };

/** The model's tool calls that no step answered. If such a tool has a body, it runs again in every replay. */
export function unwrappedTools({ steps }: Trajectory): Gap[] {
  const outer = steps.filter(({ inner }) => !inner);
  const models = outer.filter(({ role }) => role === 'model');
  const asked = models.flatMap((step) => (step.observation.tool_calls ?? []).map((call) => ({ call, step })));
  const free = new Set(outer.filter(({ role }) => role === 'tool' || role === 'agent' || role === 'human'));

  const unanswered = [hasItsName, carriesItsInput].reduce((open, answers) => {
    return open.filter((one) => {
      for (const step of free) if (step.step > one.step.step && answers(step, one, asked)) return !free.delete(step);
      return true;
    });
  }, asked);

  return unanswered
    .filter((one) => !isStructuredOutput(one, models) && !isHandoff(one, models))
    .map(({ call: { name }, step: { step } }) => ({
      kind: 'unwrapped_tool',
      message: `The model called the tool ${name}, and no tool step answered. If it has a body, that runs again in a replay: pass it to wrapTools() or tool(), and record again.`,
      step,
      name,
    }));
}

/** Frameworks put a server's name before an MCP tool's, and change the case and marks that a provider refuses. */
function hasItsName({ action }: Step, { call }: Asked): boolean {
  const plain = (name: string): string => name.toLowerCase().replace(/[^\p{L}\d]/gu, '');
  const isPrefixed = /[_.:-]/.test(call.name.at(-action.name.length - 1) ?? '') && call.name.endsWith(action.name);
  return plain(call.name) === plain(action.name) || isPrefixed;
}

/** The app may wrap a function under another name than it shows the model. */
function carriesItsInput({ action }: Step, { call }: Asked, all: Asked[]): boolean {
  if (all.some((other) => other.call.name === action.name)) return false;
  const [given, wanted] = [leavesOf(action.args ?? []), leavesOf(call.arguments)];
  return wanted.length === 0 ? given.length === 0 : wanted.every((leaf) => given.includes(leaf));
}

function leavesOf(value: Json): string[] {
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(leavesOf) : [String(value)];
}

/** A call that the request forces, and to which no result is ever sent, is how an SDK asks for JSON. */
function isStructuredOutput({ call, step }: Asked, models: Step[]): boolean {
  if (STRUCTURED_OUTPUT.test(call.name)) return true;
  const choice = JSON.stringify(choiceIn(requestOf(step.action), 2) ?? '');
  const isForced = choice.includes(JSON.stringify(call.name)) || /"(required|any)"/i.test(choice);
  const toolResults = (other: Step): number =>
    providerOf(other.action.api ?? '')
      ?.messages(requestOf(other.action))
      .filter(({ role }) => role === 'tool').length ?? 0;
  const next = nextAfter(step, models);
  return isForced && (!next || toolResults(next) <= toolResults(step));
}

function choiceIn(value: Json, depth: number): Json | undefined {
  if (!isObject(value) || depth === 0) return undefined;
  const key = Object.keys(value).find((name) => CHOICE_FIELDS.test(name));
  if (key) return value[key];
  return Object.values(value)
    .map((child) => choiceIn(child, depth - 1))
    .find(Boolean);
}

/** A framework answers a handoff itself, by going on with another agent's prompt and tools. */
function isHandoff({ call, step }: Asked, models: Step[]): boolean {
  const next = nextAfter(step, models);
  return HANDOFF.test(call.name) && next !== undefined && agentOf(next) !== agentOf(step);
}

function agentOf({ action }: Step): string {
  const [provider, request] = [providerOf(action.api ?? ''), requestOf(action)];
  const prompt = provider?.messages(request).find(({ role }) => role === 'system')?.text ?? '';
  return digest([prompt, ...(provider?.fields.tools ?? []).map((field) => own(request, field) ?? null)]);
}

function nextAfter({ step, parent }: Step, models: Step[]): Step | undefined {
  return models.find((other) => other.step > step && other.parent === parent);
}
