import type * as Api from '@opentelemetry/api';
import type * as ApiLogs from '@opentelemetry/api-logs';
import { lazy } from '../platform/lazy.js';

export const otelApi = lazy<typeof Api>('@opentelemetry/api');
const logsApi = lazy<typeof ApiLogs>('@opentelemetry/api-logs');

const GLOBAL_API = Symbol.for('opentelemetry.js.api.1');
const GLOBAL_LOGS = Symbol.for('io.opentelemetry.js.api.logs');

/** What the host has registered. This is read without loading the API, which most processes then never do. */
export function isRegistered(part: 'trace' | 'context' | 'metrics'): boolean {
  return Reflect.get(globalThis, GLOBAL_API)?.[part] !== undefined;
}

export function hostTracerProvider(): Api.TracerProvider | undefined {
  return isRegistered('trace') ? otelApi().trace.getTracerProvider() : undefined;
}

export function hostLoggerProvider(): ApiLogs.LoggerProvider | undefined {
  return GLOBAL_LOGS in globalThis ? logsApi().logs.getLoggerProvider() : undefined;
}

export function hostActiveSpan(): Api.Span | undefined {
  return isRegistered('context') ? otelApi().trace.getActiveSpan() : undefined;
}

/** Makes a span the active one for the host's own instrumentation too. */
export function withHostSpan<T>(span: Api.Span | undefined, work: () => T): T {
  if (!span || !isRegistered('context')) return work();
  const { context, trace } = otelApi();
  return context.with(trace.setSpan(context.active(), span), work);
}
