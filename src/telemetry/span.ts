import { AsyncLocalStorage } from 'node:async_hooks';
import type { Span as HostSpan, TracerProvider } from '@opentelemetry/api';
import type { Attributes, Span } from '../format/trajectory/run.js';
import type { JsonObject } from '../platform/json.js';
import { randomHex } from '../platform/random-hex.js';
import { real } from '../platform/real.js';
import { shared } from '../platform/shared.js';
import type { Spending } from './cost.js';
import type { Level, LogEvent } from './events.js';
import { errorTypeOf, exceptionAttributes } from './failure.js';
import { hostActiveSpan, otelApi, withHostSpan } from './host.js';
import { hub, takeAnnouncement } from './hub.js';
import { type Draft, type ErrorType, present, SPAN_STATUSES } from './names.js';
import { tracedScope } from './port.js';
import { Trace } from './trace.js';
import type { AgentInvocation } from './tracer/invocation.js';

export const SPAN_KINDS: Span['kind'][] = ['internal', 'server', 'client', 'producer', 'consumer'];
const MAX_EVENTS = 128;

export const spanStorage = shared('active-span', () => new AsyncLocalStorage<TracedSpan | undefined>());

/** Our copy of each span that the app made in a run. */
const followers = shared('followed-spans', () => new WeakMap<object, TracedSpan>());

/** The innermost span of ours that the calling code is in. */
export function activeSpan(): TracedSpan | undefined {
  const stored = spanStorage.getStore();
  // The app may have made a span of its own active for the host alone, with `context.with`.
  const followed = followers.get(hostActiveSpan() ?? followers);
  const span =
    followed && !followed.ended && followed.start >= (stored?.start ?? 0) && !stored?.isWithin(followed)
      ? followed
      : stored;
  const root = tracedScope()?.span;
  // A span of a run that has ended is only left over in this async context.
  return span && (root ? span.trace === root.trace : !span.trace.run) ? span : root;
}

export type SpanOptions = {
  kind?: Span['kind'];
  attributes?: Draft;
  /** By default the active span. */
  parent?: TracedSpan;
  /** For the root of a run, or of a tracer with a provider of its own. */
  trace?: Trace;
  provider?: TracerProvider;
  /** A span that the host made, for this one to follow; `null` for one that the host must not get. */
  host?: HostSpan | null;
  origin?: Span['origin'];
  /** The app adds nothing to it, so the environment need not be read for secrets again: its step has just done that. */
  ofRequest?: boolean;
  /** In a replay, the ids from the recording. */
  traceId?: string;
  id?: string;
};

/**
 * A span of ours. It is whole whatever the host samples: it is written to its run, judged by the engine, and mirrored
 * into the host's trace.
 */
export class TracedSpan {
  readonly trace: Trace;
  readonly parent: TracedSpan | undefined;
  readonly traceId: string;
  readonly id: string;
  readonly host: HostSpan | undefined;
  readonly attributes: Attributes;
  /** Attributes made of our own ids, which need no redaction. */
  references: Attributes | undefined;
  readonly start: number;
  invocation: AgentInvocation | undefined;
  /** Set where model calls below this span are added up. */
  spending: Spending | undefined;
  /** Called once before the span ends, for its last attributes. */
  beforeEnd: (() => void) | undefined;
  /** What the agent said that its failure is. */
  errorType: ErrorType | undefined;
  status: Span['status'] = 'unset';
  ended = false;
  private message: string | undefined;
  private readonly parentId: string | null;
  private readonly events: NonNullable<Span['events']> = [];

  constructor(
    public name: string,
    private readonly options: SpanOptions = {},
  ) {
    const parent = options.parent ?? activeSpan();
    const trace = options.trace ?? parent?.trace ?? new Trace(undefined, options.provider);
    this.parent = parent;
    this.trace = trace;
    this.invocation = parent?.invocation;
    this.start = trace.now();
    this.attributes = present(options.attributes ?? {});
    Object.assign(this.attributes, trace.engine?.atStart(this));

    const hostParent = trace.provider && !options.parent ? (hostActiveSpan() ?? parent?.host) : parent?.host;
    this.host = options.host === undefined ? trace.safely(() => this.mirror(hostParent)) : (options.host ?? undefined);
    const ids = validIds(this.host);
    this.traceId =
      (parent?.trace === trace ? parent.traceId : undefined) ??
      ids?.traceId ??
      options.traceId ??
      parent?.traceId ??
      randomHex(32);
    this.id = ids?.spanId ?? options.id ?? randomHex(16);
    this.parentId =
      (trace.run && parent?.trace === trace ? parent.id : undefined) ??
      validIds(hostParent)?.spanId ??
      parent?.id ??
      null;
    if (trace.run) trace.open.add(this);
    if (options.host) followers.set(options.host, this);
  }

  isWithin(other: TracedSpan): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  /** Sends the deployment event, if no span has yet. */
  announce(): void {
    const announcement = this.trace.engine && takeAnnouncement();
    if (announcement) this.trace.emit(announcement, this);
  }

  set(attributes: Draft): this {
    if (!this.ended) Object.assign(this.attributes, present(attributes));
    return this;
  }

  event(name: string | undefined, attributes?: Attributes): this {
    if (!name || this.events.length >= MAX_EVENTS) return this;
    this.events.push({ name, time: new real.Date(this.trace.now()).toISOString(), ...(attributes && { attributes }) });
    return this;
  }

  setStatus(status: Span['status'], message?: string, type?: ErrorType): this {
    this.status = status;
    this.message = message;
    if (status !== 'error' || this.options.origin) return this;
    return this.set({ 'error.type': type ?? '_OTHER' });
  }

  /** Logs a line about this span. */
  log(level: Level, event: LogEvent, fields: JsonObject): void {
    this.trace.run?.redactor.readEnvironment();
    this.trace.safely(() => this.trace.log(this, level, event, this.trace.redact(fields)));
  }

  /** `type` is for an error that does not tell what kind it is. */
  fail(error: unknown, type?: ErrorType): this {
    const exception = this.trace.safely(() => exceptionAttributes(error)) ?? {};
    return this.event('exception', exception).setStatus(
      'error',
      String(exception['exception.message'] ?? ''),
      errorTypeOf(error) ?? type,
    );
  }

  /** Runs work with this as the active span, for us and for the host. */
  run<T>(work: () => T): T {
    return spanStorage.run(this, () => withHostSpan(this.options.origin ? undefined : this.host, work));
  }

  /** `inline` is content, redacted already, that is exported but kept out of the run's file. */
  end(inline?: Attributes): void {
    if (this.ended) return;
    const { trace } = this;
    trace.safely(() => this.beforeEnd?.());
    if (this.status === 'error') this.set({ 'error.type': this.errorType });
    this.ended = true;
    trace.open.delete(this);
    trace.safely(() => this.publish(trace.now(), inline));
  }

  private publish(end: number, inline: Attributes | undefined): void {
    const { trace, host, options } = this;
    if (!options.ofRequest) trace.run?.redactor.readEnvironment();
    const span: Span = {
      trace_id: this.traceId,
      span_id: this.id,
      parent_span_id: this.parentId,
      name: trace.redact(this.name),
      kind: options.kind ?? 'internal',
      origin: options.origin,
      started_at: new real.Date(this.start).toISOString(),
      duration_ms: Math.max(Math.round((end - this.start) * 100) / 100, 0),
      status: this.status,
      status_message: this.message && trace.redact(this.message),
      attributes: { ...trace.redact({ ...this.attributes }), ...this.references, ...trace.ids() },
      events: this.events.length > 0 ? trace.redact(this.events) : undefined,
    };
    const verdict = trace.engine?.observe({ ...span, end });
    Object.assign(span.attributes, verdict?.attributes);
    trace.run?.note({ type: 'span', ...span });
    for (const event of verdict?.events ?? []) trace.emit(event, this);
    if (host) hub.judged.set(host, verdict?.attributes ?? {});
    if (!trace.engine) return;

    const exported = inline ? { ...span, attributes: { ...span.attributes, ...inline } } : span;
    for (const listener of hub.listeners) listener.onSpan?.(exported);
    if (!host || options.origin) return;
    host.updateName(span.name).setAttributes(exported.attributes);
    for (const { name, attributes, time } of span.events ?? []) host.addEvent(name, attributes, new real.Date(time));
    host.setStatus({ code: SPAN_STATUSES.indexOf(span.status), message: span.status_message });
    host.end(toHrTime(end));
  }

  private mirror(parent: HostSpan | undefined): HostSpan | undefined {
    const { trace, options } = this;
    const provider = trace.provider && (options.provider ?? trace.provider);
    if (!provider) return undefined;
    const { context, trace: api } = otelApi();
    const settings = {
      kind: SPAN_KINDS.indexOf(options.kind ?? 'internal'),
      attributes: { ...trace.redact({ ...this.attributes }), ...trace.ids() },
      startTime: toHrTime(this.start),
    };
    hub.mirroring = true;
    try {
      return provider
        .getTracer('io.agenttel.agentic')
        .startSpan(
          trace.redact(this.name),
          settings,
          parent ? api.setSpan(context.active(), parent) : context.active(),
        );
    } finally {
      hub.mirroring = false;
    }
  }
}

function validIds(span: HostSpan | undefined): { traceId: string; spanId: string } | undefined {
  const ids = span?.spanContext();
  return ids && /[^0]/.test(ids.spanId) ? ids : undefined;
}

function toHrTime(ms: number): [number, number] {
  return [Math.floor(ms / 1000), Math.floor((ms % 1000) * 1e6)];
}
