import { context, metrics, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { InMemoryLogRecordExporter, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { AgentTelSpanProcessor } from 'agenttel/otel';
import { onTestFinished } from 'vitest';

/** An app's own OpenTelemetry set-up, with a new AgentTel engine, for one test. */
export function host(settings = {}, options = {}) {
  const spans = new InMemorySpanExporter();
  const records = new InMemoryLogRecordExporter();
  const processor = new AgentTelSpanProcessor({ settings: { deployment: { 'emit-on-startup': false }, ...settings } });
  const provider = new BasicTracerProvider({ spanProcessors: [processor, new SimpleSpanProcessor(spans)], ...options });
  trace.setGlobalTracerProvider(provider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  logs.setGlobalLoggerProvider(
    new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter: records })] }),
  );
  onTestFinished(() => {
    for (const api of [trace, context, logs, metrics]) api.disable();
    new AgentTelSpanProcessor();
  });

  const tracer = trace.getTracer('app');
  let clock = Date.UTC(2026, 0, 1);
  const eventRecords = () =>
    records.getFinishedLogRecords().filter((record) => record.instrumentationScope.name === 'io.agenttel');
  return {
    provider,
    tracer,
    spans,
    records,
    eventRecords,
    named: (name) => spans.getFinishedSpans().filter((span) => span.name === name),
    /** The bodies of the events sent since the last call, without their display text. */
    events() {
      const bodies = eventRecords().map(({ body }) =>
        JSON.parse(body, (key, value) => (key === 'pattern_description' ? undefined : value)),
      );
      records.reset();
      return bodies;
    },
    now: () => clock,
    wait: (ms) => (clock += ms),
    /** A span of exactly this latency, on a clock of the test's own. */
    span(name, ms, { failed = false, error = undefined, ...rest } = {}) {
      const span = tracer.startSpan(name, { startTime: new Date(clock), ...rest });
      if (error) span.recordException(error);
      if (failed || error) span.setStatus({ code: 2 });
      clock += ms;
      span.end(new Date(clock));
      return span.attributes;
    },
  };
}

export const tree = (
  spans,
  parentOf = (span) => span.parentSpanContext?.spanId,
  idOf = (span) => span.spanContext().spanId,
) =>
  spans.map((span) =>
    `${spans.find((other) => idOf(other) === parentOf(span))?.name ?? ''} > ${span.name}`
      .replaceAll('agenttel.agentic.', '')
      .trim(),
  );
