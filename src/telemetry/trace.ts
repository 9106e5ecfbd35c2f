import type { Span as HostSpan, TracerProvider } from '@opentelemetry/api';
import type { Config } from '../config/schema.js';
import { Redactor } from '../format/redact/redactor.js';
import type { Attributes } from '../format/trajectory/run.js';
import { context, outside } from '../platform/context.js';
import { messageOf } from '../platform/errors.js';
import type { Json, JsonObject } from '../platform/json.js';
import { real } from '../platform/real.js';
import { warnOnce } from '../platform/warn.js';
import type { Engine } from './detection/engine.js';
import { type AgentTelEvent, LEVELS, type Level, type LogEvent } from './events.js';
import { hostTracerProvider } from './host.js';
import { engineFor, exportLog, now, publish, telemetrySettings } from './hub.js';
import { GEN_AI } from './names.js';
import { ownTracerProvider } from './otlp.js';
import type { TracedRun } from './port.js';
import { resourceOf } from './resource.js';

const LOG_SCHEMA_VERSION = 1;

/** The span that a log line or an event belongs to. */
type Place = { traceId: string; id: string; host?: HostSpan };

/** What a tree of spans shares: its settings, clock, redaction and destinations. It has a run, or stands alone. */
export class Trace {
  readonly config: Config;
  /** A replay has neither: its times are not real, and it exports nothing. */
  readonly engine?: Engine;
  readonly provider?: TracerProvider;
  readonly open = new Set<{ end(): void }>();
  private ownRedactor: Redactor | undefined;
  private readonly start: number;

  constructor(
    readonly run?: TracedRun,
    provider?: TracerProvider,
  ) {
    const config = telemetrySettings();
    this.config = config;
    this.start = run ? real.Date.parse(run.header.started_at) : 0;
    if (run?.world.sealed || context.seal || config.enabled === false) return;
    this.engine = engineFor(config);
    this.provider = this.safely(() => provider ?? hostTracerProvider() ?? ownTracerProvider(() => resourceOf(config)));
  }

  /** Milliseconds since the epoch. */
  now(): number {
    return this.run ? this.start + this.run.elapsed() : now();
  }

  redact<T extends Json>(value: T): T {
    this.ownRedactor ??= this.run?.redactor ?? new Redactor(this.config.redact);
    return this.ownRedactor.value(value, 'telemetry') as T; // Only text and numbers change, each to its own kind.
  }

  ids(): Attributes {
    const header = this.run?.header;
    return header ? { [GEN_AI.runId]: header.run_id, [GEN_AI.conversationId]: header.conversation_id } : {};
  }

  /** Runs telemetry's own work, which is not recorded and never fails the agent. */
  safely<T>(work: () => T): T | undefined {
    try {
      return outside(work);
    } catch (error) {
      warnOnce('telemetry', `Some telemetry was lost: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Exports a line, and adds it to the log stream if there is a run. Its fields must be redacted already. */
  log(place: Place, level: Level, event: LogEvent, fields: JsonObject, exported = true): void {
    const { run } = this;
    if (run?.ended) return;
    const time = this.now();
    const line = {
      schema_version: LOG_SCHEMA_VERSION,
      timestamp: new real.Date(time).toISOString(),
      level,
      severity: LEVELS[level].band,
      event,
      trace_id: place.traceId,
      span_id: place.id,
      ...(run && { run_id: run.header.run_id, conversation_id: run.header.conversation_id }),
      ...fields,
    };
    run?.note({ type: 'log', ...line });
    if (!exported || !this.engine) return;
    this.safely(() =>
      exportLog({
        scope: 'io.agenttel.agentic',
        name: event,
        level,
        time,
        body: line,
        attributes: this.ids(),
        span: place.host,
      }),
    );
  }

  /** Sends an event through the Logs API, and into the log stream of the run that set it off. */
  emit(event: AgentTelEvent, place: Place | undefined): void {
    this.safely(() => {
      const body = this.redact(event.body);
      if (place) this.log(place, event.level, event.name, { body }, false);
      publish({ ...event, body }, place?.host, this.ids());
    });
  }
}
