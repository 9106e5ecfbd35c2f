import { vendorOf } from '../../format/providers/index.js';
import { sha256 } from '../../format/trajectory/digest.js';
import type { Attributes, End, Header, Span, Step } from '../../format/trajectory/run.js';
import { GEN_AI, SPAN } from '../../telemetry/names.js';
import { defined } from './defined.js';

/** A span tree for a source that has none: the run, and a span for each step. */
export function spansOfSteps(header: Header, steps: Step[], end: End): { steps: Step[]; spans: Span[] } {
  const idOf = (step = 0): string => sha256(`${header.run_id} ${step}`).slice(0, 16);
  const common = (ms: number, attributes: Attributes): Pick<Span, 'trace_id' | 'started_at' | 'attributes'> => ({
    trace_id: sha256(header.run_id).slice(0, 32),
    started_at: new Date(Date.parse(header.started_at) + ms).toISOString(),
    attributes: { ...attributes, [GEN_AI.runId]: header.run_id, [GEN_AI.conversationId]: header.conversation_id },
  });
  const root: Span = {
    span_id: idOf(),
    parent_span_id: null,
    name: SPAN.invocation,
    kind: 'internal',
    duration_ms: end.duration_ms,
    status: end.status === 'success' ? 'ok' : 'error',
    ...common(0, { [GEN_AI.operation]: 'invoke_agent', [GEN_AI.agentName]: header.agent }),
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
  if (role === 'http') return [method, { 'http.request.method': method, 'url.full': url }];
  if (role === 'agent') return [SPAN.invocation, { [GEN_AI.operation]: 'invoke_agent', [GEN_AI.agentName]: name }];
  if (role === 'tool') return [SPAN.tool, { [GEN_AI.operation]: 'execute_tool', [GEN_AI.toolName]: name }];
  if (role !== 'model') return [`${role} ${name}`, {}];
  const { usage, finish_reason: reason } = observation;
  const known = defined<Attributes[string]>({
    [GEN_AI.operation]: 'chat',
    [GEN_AI.provider]: vendorOf(api, new URL(url)),
    [GEN_AI.requestModel]: action.model,
    [GEN_AI.responseModel]: observation.model,
    [GEN_AI.finishReasons]: reason ? [reason] : null,
    [GEN_AI.inputTokens]: usage?.input_tokens,
    [GEN_AI.outputTokens]: usage?.output_tokens,
    [GEN_AI.cacheRead]: usage?.cache_read_tokens,
    [GEN_AI.cacheCreation]: usage?.cache_write_tokens,
    [GEN_AI.reasoning]: usage?.reasoning_tokens,
  });
  return [`chat ${name}`, known];
}
