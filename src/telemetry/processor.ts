import type { Span as HostSpan } from '@opentelemetry/api';
import type { LoggerProvider } from '@opentelemetry/api-logs';
import { checked } from '../config/check.js';
import type { Config } from '../config/schema.js';
import type { Attributes } from '../format/trajectory/run.js';
import { real } from '../platform/real.js';
import { rollUp, usageIn } from './cost.js';
import type { Observed } from './detection/observed.js';
import { hub, takeAnnouncement } from './hub.js';
import { GEN_AI, SPAN_STATUSES } from './names.js';
import { tracedScope } from './port.js';
import { costOf } from './prices.js';
import { activeSpan, SPAN_KINDS, type TracedSpan } from './span.js';
import { Trace } from './trace.js';

const MODEL_OPERATIONS = ['chat', 'embeddings', 'text_completion', 'generate_content'];

type HrTime = [number, number];

/** What we use of an SDK's span, which is the same in versions 2 and 3. */
type SdkSpan = {
  name: string;
  kind: number;
  attributes: object;
  status: { code: number; message?: string };
  events: { name: string; attributes?: object }[];
  duration: HrTime;
  endTime: HrTime;
  spanContext: HostSpan['spanContext'];
};

export type ProcessorOptions = {
  /** With the keys of `agenttel.yml`. Each section that the file or `configure()` sets outranks the one here. */
  settings?: Config;
  /** The default is the globally registered one. */
  loggerProvider?: LoggerProvider;
};

/**
 * Passes the host's own spans through the AgentTel engine, and sends its events. Make one for a process, and put it
 * before the exporting processors.
 *
 * @example new NodeTracerProvider({ spanProcessors: [new AgentTelSpanProcessor(), new BatchSpanProcessor(exporter)] });
 */
export class AgentTelSpanProcessor {
  private readonly started = new WeakMap<object, { within?: TracedSpan; parent?: SdkSpan }>();
  private shared: { trace: Trace; uses: number } | undefined;

  constructor({ settings = {}, loggerProvider }: ProcessorOptions = {}) {
    Object.assign(hub, { defaults: checked(settings, 'AgentTelSpanProcessor'), loggerProvider, engine: undefined });
  }

  onStart(span: SdkSpan, parentContext?: { getValue(key: symbol): unknown }): void {
    if (hub.mirroring || tracedScope()?.run.world.sealed) return;
    const trace = this.trace();
    const announcement = trace.engine && takeAnnouncement();
    if (announcement) trace.emit(announcement, activeSpan());
    const parent = parentContext?.getValue(Symbol.for('OpenTelemetry Context Key SPAN'));
    this.started.set(span, { within: activeSpan(), parent: isSdkSpan(parent) ? parent : undefined });
    write(
      span,
      trace.safely(() => trace.engine?.atStart(subjectOf(span))),
    );
  }

  /** SDKs that have it call this while a span can still be written to, whatever the order of processors. */
  onEnding(span: SdkSpan): void {
    const origin = this.started.get(span);
    if (!origin || !this.started.delete(span)) return;
    const { within, parent } = origin;
    const trace = within?.trace.run ? within.trace : this.trace();
    write(span, hub.judged.get(span) ?? trace.safely(() => this.judge(span, trace, within, parent)));
  }

  onEnd(span: SdkSpan): void {
    this.onEnding(span);
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}

  private judge(
    span: SdkSpan,
    trace: Trace,
    within: TracedSpan | undefined,
    parent: SdkSpan | undefined,
  ): Attributes | undefined {
    const finished = observe(span);
    const cost = within && !trace.run ? addCost(finished, within) : undefined;
    // A route is often only known by the end, and with it the operation's name.
    const late = trace.engine?.atStart(finished);
    const verdict = trace.engine?.observe(finished);
    const { traceId, spanId: id } = span.spanContext();
    for (const event of verdict?.events ?? []) trace.emit(event, { traceId, id, host: span as unknown as HostSpan }); // An SDK's span is both.
    const added = { ...late, ...verdict?.attributes, ...cost };
    for (const listener of trace.engine ? hub.listeners : []) {
      const { end, attributes, ...rest } = finished;
      listener.onSpan?.({
        ...trace.redact({ ...rest, attributes: { ...attributes, ...added } }),
        trace_id: traceId,
        span_id: id,
        parent_span_id: parent?.spanContext().spanId ?? null,
        origin: 'app',
        started_at: new real.Date(end - rest.duration_ms).toISOString(),
      });
    }
    return added;
  }

  /** Renewed now and then, which picks up new settings and lets go of what its redactor has seen. */
  private trace(): Trace {
    if (!this.shared || ++this.shared.uses > 1000 || this.shared.trace.engine !== hub.engine)
      this.shared = { trace: new Trace(), uses: 0 };
    return this.shared.trace;
  }
}

function isSdkSpan(span: unknown): span is SdkSpan {
  return typeof span === 'object' && span !== null && 'attributes' in span && 'name' in span;
}

function subjectOf({ name, attributes }: SdkSpan): Pick<Observed, 'name' | 'attributes'> {
  return { name, attributes: attributes as Attributes }; // The engine reads only text and numbers.
}

/** Straight into the attributes, because an older SDK ignores writes to a span that has ended. */
function write(span: SdkSpan, attributes: Attributes | undefined): void {
  Object.assign(span.attributes, attributes);
}

function exceptionIn({ events }: SdkSpan): string | undefined {
  return Reflect.get(events.findLast(({ name }) => name === 'exception')?.attributes ?? {}, 'exception.message');
}

function observe(span: SdkSpan): Observed {
  const milliseconds = ([seconds, nanoseconds]: HrTime): number => seconds * 1000 + nanoseconds / 1e6;
  return {
    ...subjectOf(span),
    kind: SPAN_KINDS[span.kind] ?? 'internal',
    status: SPAN_STATUSES[span.status.code] ?? 'unset',
    status_message: span.status.message ?? exceptionIn(span),
    duration_ms: milliseconds(span.duration),
    end: milliseconds(span.endTime),
    events: span.events.map(({ name, attributes }) => ({ name, time: '', attributes: attributes as Attributes })), // As above.
  };
}

/** A model call that another instrumentation traced counts for the invocations around it. */
function addCost({ attributes, end }: Observed, within: TracedSpan): Attributes | undefined {
  if (!MODEL_OPERATIONS.includes(String(attributes[GEN_AI.operation]))) return undefined;
  const usage = usageIn(attributes);
  const model = String(attributes[GEN_AI.responseModel] ?? attributes[GEN_AI.requestModel] ?? '');
  const api = String(attributes[GEN_AI.provider] ?? attributes[GEN_AI.system]).replace('aws.', '');
  const given = attributes['agenttel.genai.cost_usd'];
  const cost =
    typeof given === 'number'
      ? given
      : costOf({ model, usage, url: '', api, at: new real.Date(end) }, within.trace.config.prices);
  rollUp(within, usage, cost);
  return cost === null ? undefined : { 'agenttel.genai.cost_usd': cost };
}
