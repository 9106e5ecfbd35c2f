import type { Span as HostSpan } from '@opentelemetry/api';
import type { LoggerProvider } from '@opentelemetry/api-logs';
import type { Config } from '../config/schema.js';
import { settings } from '../config/settings.js';
import type { Attributes, Span } from '../format/trajectory/run.js';
import { outside } from '../platform/context.js';
import { messageOf } from '../platform/errors.js';
import { real } from '../platform/real.js';
import { shared } from '../platform/shared.js';
import { warnOnce } from '../platform/warn.js';
import { Engine } from './detection/engine.js';
import { type AgentTelEvent, LEVELS, type Level } from './events.js';
import { hostLoggerProvider, otelApi } from './host.js';
import { ownLoggerProvider } from './otlp.js';
import { resourceOf } from './resource.js';

const ENGINE_KEYS = [
  'topology',
  'profiles',
  'operations',
  'baselines',
  'anomaly-detection',
  'slos',
  'deployment',
] as const;

export type Listener = { onSpan?(span: Span): void; onEvent?(event: AgentTelEvent): void };

type State = {
  engine?: Engine;
  key?: string;
  /** The event that the engine started with, until something sends it. */
  announcement?: AgentTelEvent;
  /** Given to the span processor. They rank below the settings. */
  defaults: Config;
  loggerProvider?: LoggerProvider;
  listeners: Set<Listener>;
  /** What the engine said of host spans that it has seen already, so that none is counted twice. */
  judged: WeakMap<object, Attributes>;
  /** Set while we start a host span for one of our own. */
  mirroring: boolean;
};

/** Where all of the process's telemetry meets: one engine, and whoever listens. */
export const hub = shared(
  'telemetry',
  (): State => ({ defaults: {}, listeners: new Set(), judged: new WeakMap(), mirroring: false }),
);

export function now(): number {
  return real.timeOrigin + real.monotonic();
}

/** The settings, or none where they cannot be read: tracing must not fail the agent. */
export function telemetrySettings(): Config {
  try {
    return { ...hub.defaults, ...withoutEmpty(outside(settings)) };
  } catch (error) {
    warnOnce('settings', `Tracing goes on with default settings. ${messageOf(error)}`);
    return hub.defaults;
  }
}

function withoutEmpty(config: Config): Config {
  return Object.fromEntries(
    Object.entries(config).filter(([, value]) => typeof value !== 'object' || Object.keys(value).length > 0),
  );
}

/** The process's engine. It starts afresh when the settings that it depends on change. */
export function engineFor(config: Config): Engine {
  const key = JSON.stringify(ENGINE_KEYS.map((name) => config[name]));
  if (!hub.engine || hub.key !== key) {
    hub.engine = new Engine(config);
    hub.key = key;
    const announcement = hub.engine.deploy(real.now());
    hub.announcement = config.deployment?.['emit-on-startup'] === false ? undefined : announcement;
  }
  return hub.engine;
}

export function takeAnnouncement(): AgentTelEvent | undefined {
  const { announcement } = hub;
  hub.announcement = undefined;
  return announcement;
}

type LogRecord = {
  scope: string;
  name: string;
  level: Level;
  time: number;
  body: object;
  attributes?: Attributes;
  span?: HostSpan;
};

/** Through the OpenTelemetry Logs API: to the host's provider, or else to our own exporter. */
export function exportLog({ scope, name, level, time, body, attributes, span }: LogRecord): void {
  outside(() => {
    const provider =
      hub.loggerProvider ?? hostLoggerProvider() ?? ownLoggerProvider(() => resourceOf(telemetrySettings()));
    provider?.getLogger(scope).emit({
      eventName: name,
      severityNumber: LEVELS[level].number,
      severityText: level.toUpperCase(),
      timestamp: new real.Date(time),
      body: JSON.stringify(body),
      attributes: { 'event.name': name, ...attributes },
      context: span && otelApi().trace.setSpan(otelApi().ROOT_CONTEXT, span),
    });
  });
}

/** Sends an event that is redacted already to the Logs API and the listeners. */
export function publish(event: AgentTelEvent, span?: HostSpan, attributes?: Attributes): void {
  exportLog({ scope: 'io.agenttel', ...event, span, attributes });
  for (const listener of hub.listeners) listener.onEvent?.(event);
}
