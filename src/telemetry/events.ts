const EVENT_NAMES = [
  'agenttel.anomaly.detected',
  'agenttel.slo.budget_alert',
  'agenttel.dependency.state_change',
  'agenttel.circuit_breaker.state_change',
  'agenttel.deployment.info',
] as const;

type EventName = (typeof EVENT_NAMES)[number];
export type Level = 'debug' | 'info' | 'warn' | 'error' | 'fatal';

/** One of AgentTel's five events. `time` is in milliseconds since the epoch. */
export type AgentTelEvent = { name: EventName; level: Level; time: number; body: Record<string, string | number> };

/** Every value of a log line's `event`. */
export const LOG_EVENTS = [
  'agent.started',
  'agent.model_called',
  'agent.decision',
  'agent.tool_selected',
  'agent.tool_completed',
  'agent.tool_failed',
  'agent.handoff',
  'agent.guardrail_blocked',
  'agent.guardrail_triggered',
  'agent.run_completed',
  'app.log',
  ...EVENT_NAMES,
] as const;

export type LogEvent = (typeof LOG_EVENTS)[number];

/** The OpenTelemetry severity number of each level, and what it means for whoever is on call. */
export const LEVELS: Record<Level, { number: number; band: string }> = {
  debug: { number: 5, band: 'diagnostic' },
  info: { number: 9, band: 'normal' },
  warn: { number: 13, band: 'degraded' },
  error: { number: 17, band: 'page' },
  fatal: { number: 21, band: 'page' },
};
