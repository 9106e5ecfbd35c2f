import type { Config } from '../../config/schema.js';
import type { Draft } from '../names.js';
import { namesOf, unbracketed } from './observed.js';

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000 };

/** What the settings say of one operation. */
type Registered = { p50?: number; p99?: number; errorRate?: number; decision: Draft };

export class Operations {
  private readonly byName = new Map<string, Registered>();

  constructor({ operations = {}, profiles = {} }: Config) {
    for (const [key, own] of Object.entries(operations)) {
      const settings = {
        ...(own.profile !== undefined && Object.hasOwn(profiles, own.profile) ? profiles[own.profile] : {}),
        ...own,
      };
      const fallback = settings['fallback-description'];
      const rate = own['expected-error-rate'] ?? -1;
      this.byName.set(unbracketed(key), {
        p50: milliseconds(own['expected-latency-p50']),
        p99: milliseconds(own['expected-latency-p99']),
        errorRate: rate >= 0 ? rate : undefined,
        decision: {
          'agenttel.decision.retryable': settings.retryable ?? false,
          'agenttel.decision.idempotent': settings.idempotent ?? false,
          'agenttel.decision.safe_to_restart': settings['safe-to-restart'] ?? true,
          'agenttel.decision.escalation_level': settings['escalation-level'] ?? 'auto_resolve',
          'agenttel.decision.runbook_url': settings['runbook-url'],
          'agenttel.decision.fallback_description': fallback,
          'agenttel.decision.fallback_available': fallback ? true : undefined,
        },
      });
    }
  }

  find(operation: string): Registered | undefined {
    return this.byName.size === 0
      ? undefined
      : namesOf(operation)
          .map((name) => this.byName.get(name))
          .find(Boolean);
  }
}

function milliseconds(value: string | number | undefined): number | undefined {
  const [, amount, unit = 'ms'] = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|m)?\s*$/.exec(String(value)) ?? [];
  return Number(amount) * (UNITS[unit] ?? 1) || undefined;
}
