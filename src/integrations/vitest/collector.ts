import type { Run } from '../../format/run.js';
import { AgenttelError } from '../../platform/errors.js';
import { isObject, parseJson } from '../../platform/json.js';
import { hub, type Listener } from '../../telemetry/hub.js';

/** What assertions read of a span. Ours have it, and so do an OpenTelemetry SDK's. */
export type SpanLike = { name: string; attributes: Record<string, unknown> };
type EventLike = { name: string; body: Record<string, unknown> };

export type SpanSource = Run | Collector | readonly SpanLike[] | { getFinishedSpans(): readonly SpanLike[] };
export type EventSource =
  | Run
  | Collector
  | readonly EventLike[]
  | { getFinishedLogRecords(): readonly { body?: unknown; attributes: Record<string, unknown> }[] };

/** Gathers the spans and events that agenttel makes in this process, with no SDK, until it is stopped. */
export class Collector implements Disposable {
  private spans: SpanLike[] = [];
  private events: EventLike[] = [];
  private readonly listener: Listener = {
    onSpan: (span) => this.spans.push(span),
    onEvent: (event) => this.events.push(event),
  };

  constructor() {
    hub.listeners.add(this.listener);
  }

  /** In the order in which they finished. */
  getSpans(): SpanLike[] {
    return [...this.spans];
  }

  getSpansByName(name: string): SpanLike[] {
    return this.spans.filter((span) => span.name === name);
  }

  getEvents(): EventLike[] {
    return [...this.events];
  }

  getEventsByName(name: string): EventLike[] {
    return this.events.filter((event) => event.name === name);
  }

  reset(): void {
    this.spans = [];
    this.events = [];
  }

  stop(): void {
    hub.listeners.delete(this.listener);
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}

function unusable(what: string): AgenttelError {
  return new AgenttelError(
    'BAD_USAGE',
    `This holds no ${what}. Pass a run, a Collector, an in-memory exporter or a list.`,
  );
}

export function spansOf(source: SpanSource): readonly SpanLike[] {
  if (Array.isArray(source)) return source;
  if (source instanceof Collector) return source.getSpans();
  if (source && 'getFinishedSpans' in source) return source.getFinishedSpans();
  if (source && 'spans' in source) return source.spans;
  throw unusable('spans');
}

export function eventsOf(source: EventSource): readonly EventLike[] {
  if (Array.isArray(source)) return source;
  if (source instanceof Collector) return source.getEvents();
  if (source && 'logs' in source)
    return source.logs.map((log) => ({ name: log.event, body: isObject(log.body) ? log.body : log }));
  if (!source || !('getFinishedLogRecords' in source)) throw unusable('events');
  return source.getFinishedLogRecords().map(({ attributes, body }) => {
    const parsed = parseJson(String(body));
    return { name: String(attributes['event.name']), body: isObject(parsed) ? parsed : {} };
  });
}
