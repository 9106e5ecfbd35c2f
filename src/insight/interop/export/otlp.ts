import { asName, printed } from '../../../format/providers/lenient.js';
import { sha256 } from '../../../format/trajectory/digest.js';
import type { Log, Span } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { inlineContent } from '../../../telemetry/content.js';
import { SPAN_STATUSES } from '../../../telemetry/names.js';
import { defined } from '../defined.js';
import { LEVELS, nanosOf, SPAN_KINDS } from '../traces/signals.js';

export type OtlpOptions = {
  /** Adds prompts, answers, and tools' arguments and results to the spans. */
  content?: boolean;
};

/** The two kinds of OTLP data: where each is sent, and its part of a run. */
export const SIGNALS = [
  { field: 'resourceSpans', path: 'v1/traces', of: resourceSpans },
  { field: 'resourceLogs', path: 'v1/logs', of: resourceLogs },
] as const;

const SCOPES = { events: { name: 'io.agenttel' }, runs: { name: 'io.agenttel.agentic' } };

/** One OTLP/JSON document with both signals. A receiver of either passes over the other's field. */
export async function* otlpText(runs: () => AsyncIterable<Trajectory>, options: OtlpOptions): AsyncGenerator<string> {
  for (const [index, { field, of }] of SIGNALS.entries()) {
    let separator = '';
    yield `${index === 0 ? '{' : ','}"${field}":[`;
    for await (const run of runs()) {
      for (const part of of(run, options)) {
        yield `${separator}\n${JSON.stringify(part)}`;
        separator = ',';
      }
    }
    yield '\n]';
  }
  yield '}\n';
}

function resourceSpans(run: Trajectory, { content }: OtlpOptions): JsonObject[] {
  const said = new Map(content ? run.steps.map((step) => [step.span_id, inlineContent(step)]) : []);
  const spans = run.spans.map((span) => spanOf(span, said.get(span.span_id) ?? {}));
  return spans.length > 0 ? [{ resource: resourceOf(run), scopeSpans: [{ scope: SCOPES.runs, spans }] }] : [];
}

function resourceLogs(run: Trajectory, _: OtlpOptions): JsonObject[] {
  const scopeLogs = [
    { scope: SCOPES.events, logRecords: run.logs.filter(isEvent).map(logOf) },
    { scope: SCOPES.runs, logRecords: run.logs.filter((log) => !isEvent(log)).map(logOf) },
  ].filter(({ logRecords }) => logRecords.length > 0);
  return scopeLogs.length > 0 ? [{ resource: resourceOf(run), scopeLogs }] : [];
}

function isEvent({ event }: Pick<Log, 'event'>): boolean {
  return event.startsWith('agenttel.');
}

function resourceOf({ header: { agent, deployment, metadata, resource } }: Trajectory): JsonObject {
  const attributes = {
    'service.name': asName(metadata?.service) ?? agent,
    'service.version': deployment.version,
    'vcs.ref.head.revision': deployment.commit_sha,
  };
  return { attributes: keyValues({ ...defined(attributes), ...resource }) };
}

function spanOf(span: Span, content: JsonObject): JsonObject {
  const start = nanosOf(span.started_at);
  return defined<Json>({
    traceId: hex(span.trace_id, 32),
    spanId: hex(span.span_id, 16),
    parentSpanId: hex(span.parent_span_id, 16),
    name: span.name,
    kind: SPAN_KINDS.lastIndexOf(span.kind),
    startTimeUnixNano: String(start),
    endTimeUnixNano: String(start + BigInt(Math.round(Math.max(span.duration_ms, 0) * 1e6))),
    attributes: keyValues({ ...content, ...span.attributes }),
    events: span.events?.map(({ name, time, attributes = {} }) => ({
      name,
      timeUnixNano: String(nanosOf(time)),
      attributes: keyValues(attributes),
    })),
    status: defined<Json>({ code: SPAN_STATUSES.indexOf(span.status), message: span.status_message }),
  });
}

function logOf({ timestamp, level, event, trace_id, span_id, body, message, attributes, ...fields }: Log): JsonObject {
  const { schema_version: _, ...rest } = fields;
  const rank = LEVELS.findIndex((name) => level.toLowerCase().startsWith(name));
  // AgentTel's consumers expect an event's fields as JSON text.
  const content = isEvent({ event }) ? printed(body ?? {}) : (body ?? message ?? event);
  const others = { ...(isObject(attributes) && attributes), ...rest, message: content === message ? null : message };
  return defined<Json>({
    timeUnixNano: String(nanosOf(timestamp)),
    severityNumber: rank < 0 ? undefined : rank * 4 + 1,
    severityText: level.toUpperCase(),
    traceId: hex(asName(trace_id), 32),
    spanId: hex(asName(span_id), 16),
    body: anyValue(content),
    attributes: keyValues({ 'event.name': event, ...defined(others) }),
  });
}

/** A receiver refuses a whole request for one id that is not hex, and a file may have been edited. */
function hex(id: string | null, length: number): string | undefined {
  if (!id) return undefined;
  return id.length === length && /^[\da-f]+$/i.test(id) ? id : sha256(id).slice(0, length);
}

function keyValues(fields: JsonObject): JsonObject[] {
  return Object.entries(fields).map(([key, value]) => ({ key, value: anyValue(value) }));
}

function anyValue(value: Json): JsonObject {
  if (typeof value === 'string') return { stringValue: value.toWellFormed() };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'number')
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return isObject(value) ? { kvlistValue: { values: keyValues(value) } } : {};
}
