// Loaded before any client, as apps do. Each gives a way to run work in a span, and the spans of that trace.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

export const TRACERS = {
  OpenTelemetry() {
    const { context, propagation, trace } = require('@opentelemetry/api');
    const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
    const { W3CTraceContextPropagator } = require('@opentelemetry/core');
    const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
    const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
    const { BasicTracerProvider } = require('@opentelemetry/sdk-trace-base');
    const started = [];
    const processor = { onStart: (span) => started.push(span), onEnd() {} };
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [processor] }));
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    propagation.setGlobalPropagator(new W3CTraceContextPropagator());
    for (const Instrumentation of [HttpInstrumentation, UndiciInstrumentation]) new Instrumentation().enable();
    for (const name of ['http', 'https']) require(name);
    require('node:module').syncBuiltinESMExports();
    return {
      inSpan: (work) => trace.getTracer('app').startActiveSpan('job', (span) => work(span.spanContext().traceId)),
      spans: () =>
        started
          .filter(({ instrumentationScope }) => instrumentationScope.name.includes('instrumentation'))
          .map((span) => ({ ...span.spanContext(), ...pick(span, 'name', 'kind', 'status', 'attributes', 'ended') })),
    };
  },
  Sentry(origin) {
    const Sentry = require('@sentry/node');
    const transport = () => ({ send: async () => ({}), flush: async () => true });
    Sentry.init({ dsn: `${origin.replace('//', '//dummy@')}/1`, tracesSampleRate: 1, transport });
    const started = [];
    Sentry.getClient().on('spanStart', (span) => started.push(span));
    return {
      inSpan: (work) =>
        Sentry.startNewTrace(() => Sentry.startSpan({ name: 'job' }, (span) => work(span.spanContext().traceId))),
      spans: () =>
        started
          .map((span) => ({ ...span.spanContext(), json: Sentry.spanToJSON(span), ended: !span.isRecording() }))
          .map(({ json, ...rest }) => ({ ...rest, ...pick(json, 'name', 'status'), attributes: json.attributes }))
          .filter(({ attributes }) => /^http/.test(attributes['sentry.op'])),
    };
  },
};

function pick(object, ...keys) {
  return Object.fromEntries(keys.map((key) => [key, object[key]]));
}
