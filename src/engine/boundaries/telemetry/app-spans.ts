import type { Span as HostSpan, SpanOptions } from '@opentelemetry/api';
import type { Attributes, Span } from '../../../format/trajectory/run.js';
import { packageCalling } from '../../../platform/caller.js';
import { type Method, patch } from '../../../platform/patch.js';
import { exceptionAttributes } from '../../../telemetry/failure.js';
import { otelApi } from '../../../telemetry/host.js';
import { hub } from '../../../telemetry/hub.js';
import { SPAN_STATUSES } from '../../../telemetry/names.js';
import { SPAN_KINDS, TracedSpan } from '../../../telemetry/span.js';
import { activeScope } from '../../record/scope.js';

/** Set while a tracer that we have seen passes a call on to the one behind it. */
let delegating = false;

/** Only what an attribute can hold. */
export function attributesOf(given: unknown): Attributes {
  return Object.fromEntries(
    Object.entries(given ?? {}).flatMap(([key, value]): [string, Attributes[string]][] => {
      if (Array.isArray(value)) return [[key, value.map(String)]];
      return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value) ? [[key, value]] : [];
    }),
  );
}

/** Makes the spans that the app starts during a run part of it, whether the host samples them, or has an SDK at all. */
export function watchTracer(prototype: object): void {
  const isWanted = (): boolean => !delegating && !hub.mirroring && activeScope()?.run.ended === false;
  const originOf = (anchor: Method): Span['origin'] => (packageCalling(anchor) === 'app' ? 'app' : 'library');
  // A replay exports nothing, so its spans never reach the host's SDK.
  const silent = (): HostSpan | undefined =>
    activeScope()?.run.world.sealed ? otelApi().trace.wrapSpanContext(otelApi().INVALID_SPAN_CONTEXT) : undefined;

  patch<Method>(prototype, 'startSpan', {
    apply: function apply(target, tracer, args): unknown {
      if (!isWanted()) return Reflect.apply(target, tracer, args);
      const host: HostSpan = silent() ?? delegate(() => Reflect.apply(target, tracer, args));
      follow(host, String(args[0]), args[1], originOf(apply));
      return host;
    },
  });
  patch<Method>(prototype, 'startActiveSpan', {
    apply: function apply(target, tracer, args): unknown {
      const work = args.at(-1);
      if (!isWanted() || typeof work !== 'function') return Reflect.apply(target, tracer, args);
      const origin = originOf(apply);
      const inside = (host: HostSpan): unknown => {
        delegating = false;
        return follow(host, String(args[0]), args.length > 2 ? args[1] : undefined, origin).run(() => work(host));
      };
      const host = silent();
      return host ? inside(host) : delegate(() => Reflect.apply(target, tracer, [...args.slice(0, -1), inside]));
    },
  });
}

function delegate<T>(work: () => T): T {
  delegating = true;
  try {
    return work();
  } finally {
    delegating = false;
  }
}

/** Copies what is written to the host's span into one of ours. */
function follow(host: HostSpan, name: string, options: SpanOptions | undefined, origin: Span['origin']): TracedSpan {
  const span = new TracedSpan(name, {
    host,
    origin,
    kind: SPAN_KINDS[options?.kind ?? 0],
    attributes: attributesOf(options?.attributes),
  });
  const copies: Record<string, (...args: never[]) => unknown> = {
    setAttribute: (key: string, value: unknown) => span.set(attributesOf({ [key]: value })),
    setAttributes: (attributes: unknown) => span.set(attributesOf(attributes)),
    addEvent: (event: string, attributes: unknown) =>
      span.event(event, Array.isArray(attributes) ? undefined : attributesOf(attributes)),
    setStatus: ({ code, message }: { code: number; message?: string }) =>
      span.setStatus(SPAN_STATUSES[code] ?? 'unset', message),
    updateName: (next: string) => Object.assign(span, { name: next }),
    recordException: (error: unknown) => span.event('exception', exceptionAttributes(error)),
    end: () => span.end(),
  };
  // An SDK builds some of these methods on the others.
  let depth = 0;
  for (const [method, copy] of Object.entries(copies)) {
    patch<Method>(host, method, {
      apply(target, self, args): unknown {
        if (depth === 0) span.trace.safely(() => Reflect.apply(copy, undefined, args));
        depth++;
        try {
          return Reflect.apply(target, self, args);
        } finally {
          depth--;
        }
      },
    });
  }
  // With no SDK its ids would be all zeros, and a log line that quotes them would lead nowhere.
  if (host.spanContext().spanId !== span.id)
    host.spanContext = () => ({ traceId: span.traceId, spanId: span.id, traceFlags: 0 });
  return span;
}
