import { asName, printed } from '../../../format/providers/lenient.js';
import type { JsonObject } from '../../../platform/json.js';
import type { Joined } from './content.js';
import type { LogRecord, SpanRecord } from './signals.js';

type Kind = 'model' | 'tool' | 'agent' | 'human';
export type Node = Joined & { kind?: Kind; parent?: Node };

const KINDS: [kind: Kind, attribute: string, value: RegExp][] = [
  ['tool', 'gen_ai.operation.name', /^execute_tool$/],
  ['agent', 'gen_ai.operation.name', /^invoke_agent$/],
  ['model', 'gen_ai.operation.name', /^(chat|text_completion|generate_content|embeddings)$/],
  ['tool', 'openinference.span.kind', /^TOOL$/i],
  ['agent', 'openinference.span.kind', /^AGENT$/i],
  ['model', 'openinference.span.kind', /^(LLM|EMBEDDING)$/i],
  ['tool', 'traceloop.span.kind', /^tool$/],
  ['agent', 'traceloop.span.kind', /^agent$/],
  ['tool', 'name', /^agenttel\.agentic\.tool_call$/],
  ['human', 'name', /^agenttel\.agentic\.human_input$/],
  ['agent', 'name', /^invoke_agent\b/],
  ['model', 'llm.request.type', /^(chat|completion|embedding)$/],
];

/** The spans of a trace in starting order, each with its parent and its log records. */
export function treeOf(spans: SpanRecord[], logs: LogRecord[]): Node[] {
  const nodes = new Map<string | null, Node>(spans.map((span) => [span.id, { span, logs: [], kind: kindOf(span) }]));
  const real = new Set(spans);
  for (const log of logs) {
    const known = nodes.get(log.spanId);
    const node = known ?? standIn(log);
    node?.logs.push(log);
    if (node && !known) nodes.set(log.spanId, node);
    if (node && !real.has(node.span)) node.span.end = log.time;
  }
  for (const node of nodes.values()) {
    const parent = nodes.get(node.span.parentId);
    if (parent && ![parent, ...ancestors(parent)].includes(node)) node.parent = parent;
  }
  const depths = new Map([...nodes.values()].map((node) => [node, ancestors(node).length]));
  const depth = (node: Node): number => depths.get(node) ?? 0;
  return [...nodes.values()].sort(
    (a, b) => Number(a.span.start - b.span.start) || depth(a) - depth(b) || numberOf(a) - numberOf(b),
  );
}

export function ancestors(node: Node): Node[] {
  const list: Node[] = [];
  for (let above = node.parent; above; above = above.parent) list.push(above);
  return list;
}

function numberOf({ span }: Node): number {
  return Number(printed(span.attributes['agenttel.step'])) || 0;
}

function kindOf({ name, attributes }: SpanRecord): Kind | undefined {
  const fields: JsonObject = { ...attributes, name };
  const kind = KINDS.find(([, attribute, value]) => value.test(asName(fields[attribute]) ?? ''))?.[0];
  const isOther = attributes['gen_ai.operation.name'] ?? attributes['openinference.span.kind'];
  return kind ?? (attributes['gen_ai.request.model'] && !isOther ? 'model' : undefined);
}

/** Message events are enough to tell of a model call whose span is not among the files. */
function standIn({ name, spanId, time, traceId, attributes, resource }: LogRecord): Node | undefined {
  if (!spanId || !/^gen_ai\.(choice|\w+\.message|client\.inference\.operation\.details)$/.test(name)) return undefined;
  const about = { name: 'chat', kind: 'client', status: 'unset' } as const;
  const span = {
    ...about,
    traceId,
    id: spanId,
    parentId: null,
    start: time,
    end: time,
    attributes,
    resource,
    events: [],
  };
  return { span, logs: [], kind: 'model' };
}

/**
 * The model calls, each with its layers. A framework and the SDK below it both trace the same call, with the same
 * tokens, so only the innermost span is a call, and those around it add what it lacks.
 */
export function modelLayers(nodes: Node[]): Map<Node, Node[]> {
  const around = (node: Node): Node[] => {
    const above = ancestors(node).filter(({ kind }) => kind);
    const end = above.findIndex(({ kind }) => kind !== 'model');
    return end < 0 ? above : above.slice(0, end);
  };
  const models = nodes.filter(({ kind }) => kind === 'model');
  const wrappers = new Set(models.flatMap(around));
  const calls = models.filter((node) => !wrappers.has(node));
  const inside = new Map<Node, number>();
  for (const wrapper of calls.flatMap(around)) inside.set(wrapper, (inside.get(wrapper) ?? 0) + 1);
  // A span around several calls holds their sum, or the outcome of the last retry.
  const lends = (wrapper: Node): boolean => inside.get(wrapper) === 1;
  return new Map(calls.map((node) => [node, around(node).filter(lends)]));
}
