import { asName, printed } from '../../../format/providers/lenient.js';
import { digest } from '../../../format/trajectory/digest.js';
import type { Attributes, Log, Span } from '../../../format/trajectory/run.js';
import type { Json, JsonObject } from '../../../platform/json.js';
import { missingResult, unknownOfAgents } from '../chat.js';
import { defined } from '../defined.js';
import type { Draft } from '../draft.js';
import { finalText, optionalSteps, userTurns } from '../exchanges.js';
import { CONTENT_ATTRIBUTE, callContent } from './content.js';
import { contentText, unpacked } from './messages.js';
import { errorOf } from './model-call.js';
import { isoTime, type LogRecord, type SpanRecord } from './signals.js';
import { agentName, stepsOfTrace } from './trace-steps.js';
import { type Node, treeOf } from './tree.js';

const ABOUT_AN_AGENT = /^(gen_ai|llm|openinference|traceloop|agenttel)\./;

/** The run that one trace tells of, if it is about an agent at all. */
export function traceDraft(
  format: string,
  fallbackName: string,
  spans: SpanRecord[],
  records: LogRecord[],
): Draft | undefined {
  const signals = [...spans, ...records];
  const names = signals.flatMap(({ name, attributes }) => [name, ...Object.keys(attributes)]);
  if (!names.some((name) => ABOUT_AN_AGENT.test(name))) return undefined;

  const logs = distinct(records).sort((a, b) => Number(a.time - b.time));
  const nodes = treeOf(spans, logs);
  const { steps, traced, calls, agents } = stepsOfTrace(nodes);
  const tops = [...agents, ...nodes.filter(({ parent }) => !parent)];
  const facts = [...agents, ...nodes].map(({ span }) => span);
  const fact = (...keys: string[]): string | null => firstOf([...facts, ...logs], keys);
  const times = [
    ...nodes.flatMap(({ span }) => [span.start, span.end]),
    ...(nodes.length > 0 ? [] : logs.map(({ time }) => time)),
  ];
  times.sort((a, b) => Number(a - b));
  const [start = 0n, end = start] = [times[0], times.at(-1)];
  const failed = (agents.length > 0 ? agents : tops.slice(0, 1)).find(hasFailed);
  const service = fact('service.name');
  const turns = userTurns(calls);
  const own = tops[0] ? callContent(tops[0]) : {};
  const goal = typeof own.args === 'object' ? undefined : (own.args ?? fact('agenttel.agentic.invocation.goal'));
  return {
    format,
    key: signals[0]?.traceId,
    agent:
      (agents[0] && agentName(agents[0])) ??
      (service?.startsWith('unknown_service') ? null : service) ??
      fact('app.name') ??
      fallbackName,
    startedAt: Number(start / 1_000_000n),
    durationMs: Number(end - start) / 1e6,
    conversationId: fact('gen_ai.conversation.id', 'session.id', 'agenttel.agentic.conversation.id') ?? undefined,
    input: goal && turns.length < 2 ? [turns[0] ?? goal] : turns,
    deployment: defined({ version: fact('service.version') }),
    metadata: defined({
      trace_id: signals[0]?.traceId,
      service,
      region: fact('cloud.region', 'aws.region'),
      source_run_id: fact('gen_ai.run.id'),
    }),
    unknown: [
      ...['status', 'output', ...(failed ? ['error'] : [])],
      ...unknownOfAgents(steps),
      ...traced.flatMap(({ unknown }) => unknown),
      ...optionalSteps(steps.filter(({ spanId }) => !spanId)),
    ],
    lacks:
      traced.length === 0
        ? 'its trace holds no model call'
        : (traced.find(({ lacks }) => lacks)?.lacks ?? missingResult(steps)),
    steps,
    totals: totalsIn(agents[0]?.span.attributes ?? {}),
    spans: nodes.map(spanOf),
    logs: logs.map(logOf),
    end: failed
      ? { status: 'failure', error: errorOf(failed.span) }
      : { status: 'success', output: finalText(calls) ?? (contentText(own.result) || undefined) },
  };
}

function totalsIn(attributes: JsonObject): Draft['totals'] {
  const tokens = (side: string): Json | undefined =>
    attributes[`agenttel.agentic.cost.${side}_tokens`] ?? attributes[`gen_ai.usage.${side}_tokens`];
  return { input: tokens('input'), output: tokens('output'), cost: attributes['agenttel.agentic.cost.total_usd'] };
}

/** Exports that overlap hold the same record twice. */
function distinct(logs: LogRecord[]): LogRecord[] {
  const keyOf = ({ time, spanId, name, body, attributes }: LogRecord): string =>
    `${time} ${spanId} ${name} ${printed(body)} ${digest(attributes)}`;
  return [...new Map(logs.map((log) => [keyOf(log), log])).values()];
}

function firstOf(signals: { attributes: JsonObject; resource: JsonObject }[], keys: string[]): string | null {
  for (const key of keys) {
    for (const { attributes, resource } of signals) {
      const value = asName(attributes[key] ?? resource[key]);
      if (value) return value;
    }
  }
  return null;
}

/** AgentTel marks a run that went to a person as an error, though nothing failed. */
function hasFailed({ span }: Node): boolean {
  const said = span.attributes['agenttel.agentic.invocation.status'];
  return said ? said === 'failure' || said === 'timeout' : span.status === 'error';
}

function spanOf({ span, kind }: Node): Span {
  const isKept = ([key]: [string, Json]): boolean => kind !== 'model' || !CONTENT_ATTRIBUTE.test(key);
  const events = span.events.map(({ name, time, attributes }) => ({
    name,
    time: isoTime(time),
    attributes: flat(attributes),
  }));
  return {
    trace_id: span.traceId,
    span_id: span.id,
    parent_span_id: span.parentId,
    name: span.name,
    kind: span.kind,
    started_at: isoTime(span.start),
    duration_ms: Number(span.end - span.start) / 1e6,
    status: span.status,
    status_message: span.status_message,
    attributes: flat(Object.fromEntries(Object.entries(span.attributes).filter(isKept))),
    events: events.length > 0 ? events : undefined,
  };
}

/** A span's attributes are scalars and lists of text, so any other value is kept as JSON text. */
function flat(attributes: JsonObject): Attributes {
  const entries = Object.entries(defined(attributes)).map(([key, value]) => {
    const fits = typeof value !== 'object' || (Array.isArray(value) && value.every((item) => typeof item === 'string'));
    return [key, fits ? value : printed(value)];
  });
  return Object.fromEntries(entries);
}

function logOf({ name, time, level, traceId, spanId, body, attributes }: LogRecord): Log {
  const { 'event.name': _, ...rest } = attributes;
  const fields = name.startsWith('agenttel.') ? unpacked(body) : body;
  // The lines of a run's own log stream have their fields beside `event`.
  const isOurs = name.startsWith('agent.');
  return {
    ...(isOurs && rest),
    timestamp: isoTime(time),
    level,
    event: name || 'app.log',
    trace_id: traceId,
    span_id: spanId,
    ...defined({
      [typeof fields === 'string' ? 'message' : 'body']: fields === name ? undefined : fields,
      attributes: !isOurs && Object.keys(rest).length > 0 ? rest : undefined,
    }),
  };
}
