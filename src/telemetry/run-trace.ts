import { real } from '../intercept/real.js';
import { vendorOf } from '../providers/index.js';
import type { JsonObject } from '../trajectory/json.js';
import type { Attributes, End, Header, Line, Span, Step } from '../trajectory/run.js';
import { randomHex } from './ids.js';

export type StepSpan = { id: string; parent: string };

/** The span tree and log stream of one run, made from its steps once they are redacted. */
export class RunTrace {
  private readonly traceId = randomHex(32);
  private readonly rootId = randomHex(16);

  constructor(
    private readonly header: Header,
    private readonly emit: (line: Line) => void,
  ) {}

  started(): void {
    this.log(this.rootId, 0, 'info', 'agent.started', { agent: this.header.agent });
  }

  stepStarted(parent: StepSpan | undefined): StepSpan {
    return { id: randomHex(16), parent: parent?.id ?? this.rootId };
  }

  stepFinished({ id, parent }: StepSpan, step: Step): void {
    const { error, status = 0, usage, cost_usd: cost = null, ended } = step.observation;
    const failed = error !== undefined || status >= 400;
    const [name, kind, attributes] = describe(step);
    this.span(id, parent, name, step.start_ms, step.duration_ms, {
      kind,
      status: failed ? 'error' : ended ? 'unset' : 'ok',
      attributes: { ...attributes, 'agenttel.step': step.step },
    });
    const at = step.start_ms + step.duration_ms;
    const about = { step: step.step, name: step.action.name };
    if (step.role === 'model')
      this.log(id, at, failed ? 'warn' : 'info', 'agent.model_called', { ...about, ...usage, cost_usd: cost });
    if (step.role === 'tool')
      this.log(id, at, failed ? 'warn' : 'info', failed ? 'agent.tool_failed' : 'agent.tool_completed', about);
  }

  ended({ status, duration_ms: duration, totals }: End): void {
    this.span(this.rootId, null, 'invoke_agent', 0, duration, {
      kind: 'internal',
      status: status === 'success' ? 'ok' : 'error',
      attributes: { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': this.header.agent },
    });
    this.log(this.rootId, duration, status === 'success' ? 'info' : 'error', 'agent.run_completed', {
      status,
      ...totals,
    });
  }

  private span(
    id: string,
    parent: string | null,
    name: string,
    ms: number,
    duration: number,
    rest: Pick<Span, 'kind' | 'status' | 'attributes'>,
  ): void {
    const { run_id: run, conversation_id: conversation } = this.header;
    const attributes = { ...rest.attributes, 'gen_ai.run.id': run, 'gen_ai.conversation.id': conversation };
    const ids = { trace_id: this.traceId, span_id: id, parent_span_id: parent };
    this.emit({ type: 'span', ...ids, name, started_at: this.time(ms), duration_ms: duration, ...rest, attributes });
  }

  private log(spanId: string, ms: number, level: string, event: string, fields: JsonObject): void {
    const { run_id, conversation_id } = this.header;
    const ids = { trace_id: this.traceId, span_id: spanId, run_id, conversation_id };
    this.emit({ type: 'log', schema_version: 1, timestamp: this.time(ms), level, event, ...ids, ...fields });
  }

  private time(ms: number): string {
    return new real.Date(real.Date.parse(this.header.started_at) + ms).toISOString();
  }
}

function describe({ role, action, observation }: Step): [string, Span['kind'], Attributes] {
  if (role === 'agent')
    return ['invoke_agent', 'internal', { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': action.name }];
  if (role === 'tool')
    return [
      'agenttel.agentic.tool_call',
      'internal',
      { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': action.name },
    ];
  if (role === 'http') return [action.method ?? 'HTTP', 'client', { 'url.full': action.url ?? '' }];
  if (role !== 'model') return [`effect ${action.name}`, 'internal', {}];
  return [
    `chat ${action.name}`,
    'client',
    {
      'gen_ai.operation.name': 'chat',
      'gen_ai.provider.name': vendorOf(action.api ?? '', new URL(action.url ?? '')),
      'gen_ai.request.model': action.name,
      'gen_ai.usage.input_tokens': observation.usage?.input_tokens ?? 0,
      'gen_ai.usage.output_tokens': observation.usage?.output_tokens ?? 0,
    },
  ];
}
