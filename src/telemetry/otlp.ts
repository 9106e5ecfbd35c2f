import type { TracerProvider } from '@opentelemetry/api';
import type { LoggerProvider } from '@opentelemetry/api-logs';
import type * as LogExporter from '@opentelemetry/exporter-logs-otlp-proto';
import type * as TraceExporter from '@opentelemetry/exporter-trace-otlp-proto';
import type * as Resources from '@opentelemetry/resources';
import type * as SdkLogs from '@opentelemetry/sdk-logs';
import type * as SdkTrace from '@opentelemetry/sdk-trace-base';
import type { Attributes } from '../format/trajectory/run.js';
import { activeReplay, outside } from '../platform/context.js';
import { messageOf } from '../platform/errors.js';
import { lazy } from '../platform/lazy.js';
import { shared } from '../platform/shared.js';
import { warnOnce } from '../platform/warn.js';

type Signal = 'TRACES' | 'LOGS';
type Flushable = { forceFlush(): Promise<void> };

const state = shared(
  'otlp',
  (): { tracers?: TracerProvider & Flushable; loggers?: LoggerProvider & Flushable; dirty: boolean } => ({
    dirty: false,
  }),
);

/** The package that exports a signal, if the standard variables ask for that. */
function exporterFor(signal: Signal): string | undefined {
  const { env } = process;
  const wanted = env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`] || env.OTEL_EXPORTER_OTLP_ENDPOINT;
  if (
    !wanted ||
    env.OTEL_SDK_DISABLED?.toLowerCase() === 'true' ||
    !(env[`OTEL_${signal}_EXPORTER`] || 'otlp').includes('otlp')
  )
    return undefined;
  const protocol = env[`OTEL_EXPORTER_OTLP_${signal}_PROTOCOL`] || env.OTEL_EXPORTER_OTLP_PROTOCOL;
  if (protocol !== 'grpc')
    return `@opentelemetry/exporter-${signal === 'LOGS' ? 'logs' : 'trace'}-otlp-${protocol === 'http/json' ? 'http' : 'proto'}`;
  warnOnce(
    'grpc',
    'Nothing is exported over gRPC. Use an OTLP/HTTP endpoint, or set up an OpenTelemetry SDK with a gRPC exporter.',
  );
  return undefined;
}

function resourceWith(attributes: Attributes): Resources.Resource {
  const { defaultResource, detectResources, envDetector, resourceFromAttributes } =
    lazy<typeof Resources>('@opentelemetry/resources')();
  return defaultResource()
    .merge(resourceFromAttributes(attributes))
    .merge(detectResources({ detectors: [envDetector] }));
}

/** A provider of our own, which is never registered, for a process that has no SDK. */
export function ownTracerProvider(resource: () => Attributes): TracerProvider | undefined {
  const name = exporterFor('TRACES');
  if (!name) return undefined;
  if (!state.tracers) {
    const { BasicTracerProvider, BatchSpanProcessor } = lazy<typeof SdkTrace>('@opentelemetry/sdk-trace-base')();
    const exporter = new (lazy<typeof TraceExporter>(name)().OTLPTraceExporter)();
    state.tracers = new BasicTracerProvider({
      resource: resourceWith(resource()),
      spanProcessors: [new BatchSpanProcessor(exporter)],
    });
  }
  flushAtExit();
  return state.tracers;
}

export function ownLoggerProvider(resource: () => Attributes): LoggerProvider | undefined {
  const name = exporterFor('LOGS');
  if (!name) return undefined;
  if (!state.loggers) {
    const { BatchLogRecordProcessor, LoggerProvider } = lazy<typeof SdkLogs>('@opentelemetry/sdk-logs')();
    const exporter = new (lazy<typeof LogExporter>(name)().OTLPLogExporter)();
    state.loggers = new LoggerProvider({
      resource: resourceWith(resource()),
      processors: [new BatchLogRecordProcessor({ exporter })],
    });
  }
  flushAtExit();
  return state.loggers;
}

function flushAtExit(): void {
  if (state.dirty) return;
  state.dirty = true;
  process.once('beforeExit', () => {
    state.dirty = false;
    flushTelemetry();
  });
}

/** Sends what our own exporters hold. It never rejects: an endpoint that is down costs one warning. */
export async function flushTelemetry(): Promise<void> {
  // The seal would refuse the export, and what earlier recordings left would be lost.
  if (activeReplay()) return;
  const report = (error: unknown): void => {
    const causes = [error].flat().map((cause) => messageOf(cause) || Reflect.get(Object(cause), 'code'));
    warnOnce('otlp', `Cannot export telemetry: ${causes}. Check that an OTLP/HTTP receiver listens at the endpoint.`);
  };
  await outside(() =>
    Promise.all([state.tracers, state.loggers].map((provider) => provider?.forceFlush().catch(report))),
  );
}
