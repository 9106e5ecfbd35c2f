import { vendorOf } from '../providers/index.js';
import { asObject } from '../providers/lenient.js';
import type { Redactor } from '../redact/redactor.js';
import { rewriteValue } from '../redact/rewrite.js';
import { sha256 } from '../trajectory/digest.js';
import type { Attributes, End, Header, Log, Span, Step } from '../trajectory/run.js';
import { defined } from './defined.js';

/** A span tree for a source that has none: the run, and a span for each step. */
export function spansOfSteps(header: Header, steps: Step[], end: End): { steps: Step[]; spans: Span[] } {
  const idOf = (step = 0): string => sha256(`${header.run_id} ${step}`).slice(0, 16);
  const common = (ms: number, attributes: Attributes): Pick<Span, 'trace_id' | 'started_at' | 'attributes'> => ({
    trace_id: sha256(header.run_id).slice(0, 32),
    started_at: new Date(Date.parse(header.started_at) + ms).toISOString(),
    attributes: { ...attributes, 'gen_ai.run.id': header.run_id, 'gen_ai.conversation.id': header.conversation_id },
  });
  const root: Span = {
    span_id: idOf(),
    parent_span_id: null,
    name: 'invoke_agent',
    kind: 'internal',
    duration_ms: end.duration_ms,
    status: end.status === 'success' ? 'ok' : 'error',
    ...common(0, { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': header.agent }),
  };
  const spans = steps.map((step): Span => {
    const { error, status = 0, ended } = step.observation;
    const [name, attributes] = subjectOf(step);
    return {
      span_id: idOf(step.step),
      parent_span_id: idOf(step.parent),
      name,
      kind: step.action.method ? 'client' : 'internal',
      duration_ms: step.duration_ms,
      status: error !== undefined || status >= 400 ? 'error' : ended ? 'unset' : 'ok',
      ...common(step.start_ms, { ...attributes, 'agenttel.step': step.step }),
    };
  });
  return { steps: steps.map((step) => ({ ...step, span_id: idOf(step.step) })), spans: [...spans, root] };
}

function subjectOf({ role, action, observation }: Step): [name: string, attributes: Attributes] {
  const { name, method = 'HTTP', url = '', api = '' } = action;
  const operation = 'gen_ai.operation.name';
  if (role === 'http') return [method, { 'http.request.method': method, 'url.full': url }];
  if (role === 'agent') return ['invoke_agent', { [operation]: 'invoke_agent', 'gen_ai.agent.name': name }];
  if (role === 'tool') return ['agenttel.agentic.tool_call', { [operation]: 'execute_tool', 'gen_ai.tool.name': name }];
  if (role !== 'model') return [`${role} ${name}`, {}];
  const { usage, finish_reason: reason } = observation;
  const known = defined<Attributes[string]>({
    [operation]: 'chat',
    'gen_ai.provider.name': vendorOf(api, new URL(url)),
    'gen_ai.request.model': action.model,
    'gen_ai.response.model': observation.model,
    'gen_ai.response.finish_reasons': reason ? [reason] : null,
    'gen_ai.usage.input_tokens': usage?.input_tokens,
    'gen_ai.usage.output_tokens': usage?.output_tokens,
    'gen_ai.usage.cache_read.input_tokens': usage?.cache_read_tokens,
    'gen_ai.usage.cache_creation.input_tokens': usage?.cache_write_tokens,
    'gen_ai.usage.reasoning.output_tokens': usage?.reasoning_tokens,
  });
  return [`chat ${name}`, known];
}

export function redactedSpan(span: Span, redactor: Redactor): Span {
  const text = (value: string): string => String(redactor.value(value, 'outside'));
  return {
    ...span,
    name: text(span.name),
    status_message: span.status_message && text(span.status_message),
    attributes: redactedFields(span.attributes, redactor),
    events: span.events?.map(({ name, time, attributes }) => ({
      name: text(name),
      time,
      attributes: attributes && redactedFields(attributes, redactor),
    })),
  };
}

export function redactedLog({ timestamp, level, event, trace_id, span_id, ...fields }: Log, redactor: Redactor): Log {
  const text = (value: string): string => String(redactor.value(value, 'outside'));
  const ids = { trace_id: trace_id ?? null, span_id: span_id ?? null };
  const { attributes, ...rest } = fields;
  return {
    timestamp,
    level,
    event: text(event),
    ...ids,
    ...redactedFields(rest, redactor),
    ...(attributes !== undefined && { attributes: redactedFields(asObject(attributes), redactor) }),
  };
}

/** A dotted name is a path, so `db.password` and `http.request.header.cookie` are known for what they are. */
function redactedFields<Fields extends Attributes | ReturnType<typeof asObject>>(
  fields: Fields,
  redactor: Redactor,
): Fields {
  const entries = Object.entries(fields).map(([key, value]) => {
    const path = key.replace(/\.header\./, '.headers.').split('.');
    const hidden = redactor.apply('outside', (rewriter) => rewriteValue(value, rewriter, path));
    return [String(redactor.value(key, 'outside')), hidden];
  });
  return Object.fromEntries(entries);
}
