import type { Meter, MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { LoggerProvider, LogRecord } from '@opentelemetry/api-logs';
import type { Metric } from '../../../format/trajectory/run.js';
import { encode } from '../../../format/values/encode.js';
import { packageCalling } from '../../../platform/caller.js';
import { isObject } from '../../../platform/json.js';
import { onModule } from '../../../platform/modules.js';
import { type Method, patch } from '../../../platform/patch.js';
import { hostLoggerProvider, hostTracerProvider, isRegistered, otelApi } from '../../../telemetry/host.js';
import { activeScope } from '../../record/scope.js';
import { levelOf, noteAppLog } from './app-logs.js';
import { attributesOf, watchTracer } from './app-spans.js';

const PROBE = 'io.agenttel';
const INSTRUMENTS: [create: string, method: string, kind: Metric['kind']][] = [
  ['createCounter', 'add', 'counter'],
  ['createUpDownCounter', 'add', 'updowncounter'],
  ['createHistogram', 'record', 'histogram'],
  ['createGauge', 'record', 'gauge'],
];

const names = new WeakMap<object, string>();
const watched = new WeakSet<object>();
let emitting = false;

/** The classes are patched, not their instances, since an app makes its tracer and instruments as it loads. */
function watchMeter(meter: Meter): void {
  for (const [create, method, kind] of INSTRUMENTS) {
    const make = (): object | undefined => Reflect.get(meter, create)?.call(meter, `agenttel.probe.${kind}`);
    const sample = make();
    if (!sample) continue;
    // With no SDK, every name gets one and the same instrument. Each needs an object of its own to carry its name.
    if (sample === make())
      patch<Method>(Object.getPrototypeOf(meter), create, {
        apply: (target, self, args) => named(Reflect.apply(target, self, args), String(args[0])),
      });
    patch<Method>(Object.getPrototypeOf(sample), method, {
      apply: function apply(target, instrument, args): unknown {
        const { run, inner = false } = activeScope() ?? {};
        const name = run && (names.get(instrument) ?? instrument._descriptor?.name);
        if (name && packageCalling(apply) === 'app')
          run.guard(() => run.trace.metrics.add(name, kind, args[0], attributesOf(args[1]), inner));
        return run?.world.sealed ? undefined : Reflect.apply(target, instrument, args);
      },
    });
  }
}

function named(instrument: object, name: string): object {
  const own = Object.create(instrument);
  names.set(own, name);
  return own;
}

function watchLogger(logger: object): void {
  patch<Method>(Object.getPrototypeOf(logger), 'emit', {
    apply(target, self, args): unknown {
      const run = activeScope()?.run;
      if (!run || emitting) return Reflect.apply(target, self, args);
      const { body, attributes, severityNumber, severityText }: LogRecord = args[0] ?? {};
      noteAppLog(() => {
        const [content, fields] = [encode(body ?? ''), encode(attributes ?? {})];
        // OpenTelemetry has four numbers for each of pino's tens.
        const level = levelOf(severityNumber ? Math.ceil(severityNumber / 4) * 10 : severityText, 'info');
        return {
          source: 'otel',
          level,
          message: typeof content === 'string' ? content : JSON.stringify(content),
          fields: isObject(fields) ? fields : {},
        };
      });
      emitting = true;
      try {
        return run.world.sealed ? undefined : Reflect.apply(target, self, args);
      } finally {
        emitting = false;
      }
    },
  });
}

type Apis = { trace?: TracerProvider; metrics?: Pick<MeterProvider, 'getMeter'>; logs?: LoggerProvider };

function watch({ trace, metrics, logs }: Apis): void {
  const isNew = (api: object | undefined): api is object =>
    api !== undefined && !watched.has(api) && Boolean(watched.add(api));
  const tracer = trace?.getTracer(PROBE);
  if (isNew(tracer && Object.getPrototypeOf(tracer))) watchTracer(Object.getPrototypeOf(tracer));
  const meter = metrics?.getMeter(PROBE);
  if (meter && isNew(Object.getPrototypeOf(meter))) watchMeter(meter);
  const logger = logs?.getLogger(PROBE);
  if (logger && isNew(Object.getPrototypeOf(logger))) watchLogger(logger);
}

/** The app's copies of the OpenTelemetry APIs, which serve it even where it has no SDK. */
export function watchOtelApis(): void {
  onModule(/@opentelemetry[\\/]api(-logs)?[\\/](build[\\/]src|dist)[\\/]index\.c?js$/, watch);
}

/** Whatever SDK the host has registered by now. */
export function watchOtelSdks(): void {
  watch({
    trace: hostTracerProvider(),
    metrics: isRegistered('metrics') ? otelApi().metrics : undefined,
    logs: hostLoggerProvider(),
  });
}
