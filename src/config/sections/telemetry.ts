import type { z } from 'zod';
import { section, type Zod } from './section.js';

export const TIERS = ['critical', 'standard', 'internal', 'experimental'] as const;

/** The keys of AgentTel's own configuration, under the same names. */
export function telemetryKeys(z: Zod) {
  const label = z.union([z.string(), z.number().transform(String)]);
  const count = z.int().nonnegative();
  const span = z.union([z.string(), z.number()]);
  const byName = <Value extends z.ZodType>(value: Value) => z.record(z.string(), value);
  const profile = {
    retryable: z.boolean(),
    idempotent: z.boolean(),
    'safe-to-restart': z.boolean(),
    'runbook-url': z.string(),
    'fallback-description': z.string(),
    'escalation-level': z.preprocess(
      lowerCased,
      z.enum(['auto_resolve', 'notify_team', 'page_oncall', 'incident_commander']),
    ),
  };
  const dependencyTypes = [
    'internal_service',
    'external_api',
    'database',
    'message_broker',
    'cache',
    'object_store',
    'identity_provider',
    'rest_api',
    'grpc',
  ] as const;

  return {
    topology: section(z, {
      team: z.string(),
      tier: z.string(),
      domain: z.string(),
      'on-call-channel': z.string(),
      'repo-url': z.string(),
    }).describe('Who owns the service.'),
    dependencies: z
      .array(
        section(z, {
          criticality: z.preprocess(lowerCased, z.enum(['required', 'degraded', 'optional'])),
          protocol: z.string(),
          fallback: z.string(),
          'health-endpoint': z.string(),
          'timeout-ms': count,
          'circuit-breaker': z.boolean(),
        }).extend({ name: z.string().min(1), type: z.preprocess(lowerCased, z.enum(dependencyTypes)) }),
      )
      .describe('What the service calls.'),
    consumers: z
      .array(
        section(z, {
          pattern: z.preprocess(
            lowerCased,
            z.enum(['sync', 'async', 'batch', 'streaming', 'synchronous', 'asynchronous']),
          ),
          'sla-latency-ms': count,
        }).extend({ name: z.string().min(1) }),
      )
      .describe('Who calls the service.'),
    profiles: byName(section(z, profile)).describe('Decision metadata that operations share.'),
    operations: byName(
      section(z, {
        ...profile,
        profile: z.string(),
        'expected-latency-p50': span,
        'expected-latency-p99': span,
        'expected-error-rate': z.number().min(-1).max(1),
      }),
    ).describe('Decision metadata and static baselines, by span name.'),
    baselines: section(z, {
      source: z.enum(['static', 'rolling']),
      'rolling-window-size': z.int().min(2).max(100_000),
      'rolling-min-samples': z.int().positive(),
    }),
    'anomaly-detection': section(z, { enabled: z.boolean(), 'z-score-threshold': z.number().positive() }),
    slos: byName(
      section(z, {
        target: z.number().min(0).max(1),
        type: z.preprocess(lowerCased, z.enum(['availability', 'error_rate', 'latency_p50', 'latency_p99'])),
        'window-seconds': z.number().positive(),
        'threshold-ms': z.number().positive(),
      })
        .extend({ 'operation-name': z.string().min(1) })
        .refine(
          (slo) => !slo.type?.startsWith('latency') || slo['threshold-ms'] !== undefined,
          'a latency objective needs threshold-ms',
        ),
    ).describe('Objectives, each for one operation.'),
    deployment: section(z, {
      version: label,
      'commit-sha': label,
      'previous-version': label,
      strategy: z.string(),
      'emit-on-startup': z.boolean(),
    }).describe('Noted in the first line of every run.'),
    agentic: section(z, {
      'loop-threshold': count,
      'default-max-steps': count,
      'stop-on-limit': z.boolean(),
      'inline-content': z.boolean(),
      agents: byName(
        section(z, {
          type: z.string(),
          framework: z.string(),
          version: label,
          'max-steps': count,
          'loop-threshold': count,
          'cost-budget-usd': z.number().nonnegative(),
          'stop-on-limit': z.boolean(),
        }),
      ),
    }).describe('Identity and limits of agents.'),
  };
}

/** AgentTel's own documents write these values in either case. */
function lowerCased(value: unknown): unknown {
  return typeof value === 'string' ? value.toLowerCase() : value;
}
