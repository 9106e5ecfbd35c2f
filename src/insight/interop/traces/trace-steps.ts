import { asName, printed } from '../../../format/providers/lenient.js';
import { parseJson } from '../../../platform/json.js';
import { restoreResults } from '../chat.js';
import type { Call, DraftStep, Exchange, Placement } from '../draft.js';
import { type ModelCall, modelCallOf, resultsOf, withTools } from '../exchanges.js';
import { callContent } from './content.js';
import { errorOf, type TracedCall, tracedCall } from './model-call.js';
import { ancestors, modelLayers, type Node } from './tree.js';

type TraceSteps = { steps: DraftStep[]; traced: TracedCall[]; calls: ModelCall[]; agents: Node[] };

/** The steps of a trace. `agents` are the spans that stand for the run itself, outermost first. */
export function stepsOfTrace(nodes: Node[]): TraceSteps {
  const layers = modelLayers(nodes);
  const work = nodes.filter((node) => layers.has(node) || node.kind === 'tool' || node.kind === 'human');
  const held = new Map<Node, number>();
  for (const above of work.flatMap(ancestors)) held.set(above, (held.get(above) ?? 0) + 1);
  const whole = nodes.filter((node) => node.kind === 'agent' && (held.get(node) ?? 0) === work.length);
  const own = whole.filter((node) => sameName(node, whole[0]) && !ancestors(node).some(({ kind }) => kind === 'tool'));
  // A platform and its framework may each open a span for the one agent, and not always one inside the other.
  const twins = nodes.filter((node) => node.kind === 'agent' && !held.has(node) && own[0] && sameName(node, own[0]));
  const agents = [...new Set([...own, ...twins])];

  const made = new Map<Node, DraftStep>();
  const traced: TracedCall[] = [];
  for (const node of nodes) {
    const around = layers.get(node);
    if (!node.kind || agents.includes(node) || (node.kind === 'model' && !around)) continue;
    const call = around && tracedCall([node, ...around]);
    if (call) traced.push(call);
    const parent = ancestors(node)
      .map((above) => made.get(above))
      .find((step) => step && 'role' in step);
    made.set(node, { ...(call?.exchange ?? callOf(node)), ...placed(node), parent });
  }

  const exchanges = [...made.values()].filter((step): step is Exchange => 'request' in step);
  const read = exchanges.map(modelCallOf);
  const calls = read.filter((call) => call !== undefined);
  completeTools(made, calls);
  // Where only the model's client is instrumented, the conversation still tells of the tools.
  const steps = exchanges.length === made.size ? withTools(exchanges, read) : [...made.values()];
  restoreResults(steps);
  return { steps, traced, calls, agents };
}

export function agentName({ span: { attributes, name } }: Node): string | null {
  const given =
    attributes['gen_ai.agent.name'] ?? attributes['agenttel.agentic.agent.name'] ?? attributes['agent.name'];
  return asName(given) ?? asName(name.replace(/^invoke_agent ?/, ''));
}

function sameName(a: Node, b: Node | undefined): boolean {
  const [first, second] = [a, b ?? a].map((node) => agentName(node)?.toLowerCase().replace(/[\W_]/g, ''));
  return first === second;
}

function placed({ span }: Node): Placement {
  return { at: Number(span.start / 1000n) / 1000, durationMs: Number(span.end - span.start) / 1e6, spanId: span.id };
}

function callOf(node: Node): Call {
  const { attributes, status, events } = node.span;
  const { args, result } = callContent(node);
  const said = attributes['gen_ai.tool.status'] ?? attributes['agenttel.agentic.step.tool_status'];
  const error =
    status === 'error' || said === 'error' || said === 'timeout' ? errorOf(node.span, printed(result)) : undefined;
  if (node.kind === 'human') {
    const name = asName(attributes['agenttel.agentic.human.checkpoint_type']) ?? 'human';
    const prompt = events.slice(0, 1).map((event) => event.name);
    return { role: 'human', name, args: prompt, result: attributes['agenttel.agentic.human.decision'], error };
  }
  if (node.kind === 'agent') {
    const asked = args ?? attributes['agenttel.agentic.invocation.goal'];
    return { role: 'agent', name: agentName(node) ?? 'agent', args: asked === undefined ? [] : [asked], result, error };
  }
  const names = ['gen_ai.tool.name', 'tool.name', 'agenttel.agentic.step.tool_name', 'traceloop.entity.name'];
  const name =
    names.map((key) => asName(attributes[key])).find(Boolean) ?? node.span.name.replace(/^execute_tool /, '');
  const call: Call = { role: 'tool', name, args: args === undefined ? [] : [args], result, error };
  // Our own spans hold the JSON of the stored value, also where that is text.
  const stored = attributes['agenttel.step'] && typeof result === 'string' ? parseJson(result) : undefined;
  return stored === undefined ? call : { ...call, result: stored, encoded: true };
}

/** A tool's span often holds no content, while the model calls around it hold both its arguments and its result. */
function completeTools(made: Map<Node, DraftStep>, calls: ModelCall[]): void {
  const asked = calls.flatMap((call, index) => {
    const results = resultsOf(call, calls.slice(index + 1));
    return call.answer.tool_calls.map((toolCall, place) => ({ ...toolCall, result: results[place]?.text }));
  });
  for (const [{ span }, step] of made) {
    if (!('role' in step) || step.role !== 'tool') continue;
    const id = asName(span.attributes['gen_ai.tool.call.id']);
    const index = asked.findIndex((call) => (id && call.id ? call.id === id : call.name === step.name));
    const [call] = index < 0 ? [] : asked.splice(index, 1);
    if (call && step.args.length === 0) step.args = [call.arguments];
    if (step.result === undefined) step.result = call?.result;
  }
}
