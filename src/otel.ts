import { checked } from './config/check.js';
import type { Config } from './config/schema.js';
import { Redactor } from './format/redact/redactor.js';
import type { Attributes } from './format/trajectory/run.js';
import { AgenttelError } from './platform/errors.js';
import { real } from './platform/real.js';
import { type ChangeType, isChangeType } from './telemetry/detection/changes.js';
import { type PastRun, runEngineOver } from './telemetry/detection/history.js';
import type { AgentTelEvent } from './telemetry/events.js';
import { engineFor, telemetrySettings } from './telemetry/hub.js';
import { resourceOf } from './telemetry/resource.js';

export { type BreakerOptions, type BreakerState, type CircuitBreaker, circuitBreaker } from './telemetry/breaker.js';
export type { AgentTelEvent } from './telemetry/events.js';
export { AgentTelSpanProcessor, type ProcessorOptions } from './telemetry/processor.js';
export {
  AgentMethod,
  AgentTracer,
  type InvocationOptions,
  type TracerOptions,
} from './telemetry/tracer/agent-tracer.js';
export type { EvaluationScope } from './telemetry/tracer/evaluation.js';
export type { GuardrailAction } from './telemetry/tracer/guardrail.js';
export type { AgentType } from './telemetry/tracer/identity.js';
export {
  type AgentInvocation,
  currentInvocation,
  type ErrorSource,
  type InvocationStatus,
  type StepType,
} from './telemetry/tracer/invocation.js';
export type { Scope } from './telemetry/tracer/scope.js';
export type { OrchestrationPattern, SessionScope } from './telemetry/tracer/session.js';
export type { TaskScope } from './telemetry/tracer/task.js';

/**
 * The topology and deployment in the settings, for the host's resource.
 *
 * @example resourceFromAttributes({ 'service.name': 'checkout', ...resourceAttributes() });
 */
export function resourceAttributes(settings: Config = {}): Attributes {
  return resourceOf({ ...checked(settings, 'resourceAttributes()'), ...telemetrySettings() });
}

/**
 * Notes a change to the service. Errors and anomalies in the next 15 minutes may be put down to it.
 *
 * @example noteChange('feature_flag', 'new-router');
 */
export function noteChange(type: ChangeType, id: string, time: number = real.now()): void {
  if (!isChangeType(type))
    throw new AgenttelError(
      'BAD_USAGE',
      `"${type}" is no type of change. Use deployment, config, dependency_update, feature_flag or scaling.`,
    );
  const config = telemetrySettings();
  engineFor(config).changes.add({ type, id: String(new Redactor(config.redact).value(id, 'telemetry')), time });
}

/**
 * The events that past runs give when a new engine sees their spans in order, each with the run that set it off.
 * `settings` outrank those of the project, so that a threshold or an objective can be tried out.
 */
export function analyseRuns(runs: PastRun[], settings: Config = {}): (AgentTelEvent & { run_id: string })[] {
  return runEngineOver(runs, { ...telemetrySettings(), ...checked(settings, 'analyseRuns()') }).events;
}
