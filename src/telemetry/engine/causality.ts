import type { ErrorCategory } from './classify.js';
import type { Dependency } from './dependencies.js';

const STALE_MS = 6 * 60_000;

type Cause = {
  category: 'dependency' | 'code' | 'infrastructure' | 'traffic';
  hint: string;
  dependency?: string;
};

const BY_CATEGORY: Partial<Record<ErrorCategory, Cause>> = {
  code_bug: { category: 'code', hint: 'The error looks like a bug in the code.' },
  data_validation: { category: 'code', hint: 'A value did not pass validation.' },
  auth_failure: { category: 'code', hint: 'Credentials or permissions were refused.' },
  resource_exhaustion: { category: 'infrastructure', hint: 'The process ran out of a resource.' },
  rate_limited: { category: 'traffic', hint: 'A rate limit was reached.' },
  dependency_timeout: { category: 'dependency', hint: 'A call timed out.' },
  connection_error: { category: 'dependency', hint: 'A connection failed.' },
};

type Evidence = {
  error?: ErrorCategory;
  /** The dependency that the span itself called. */
  called?: string;
  worst?: { name: string } & Dependency;
  hasKnownDependencies: boolean;
  time: number;
};

/** The likely cause of an error or anomaly, if we are more than 0.2 confident of one. */
export function causeOf({ error, called, worst, hasKnownDependencies, time }: Evidence): Cause | undefined {
  if (!worst) {
    const cause = error && BY_CATEGORY[error];
    return cause?.category === 'dependency' ? { ...cause, dependency: called } : cause;
  }
  const unreachable = error === 'dependency_timeout' || error === 'connection_error';
  const base = Math.min((worst.state === 'unhealthy' ? 0.9 : 0.6) + (unreachable ? 0.1 : 0), 1);
  const confidence =
    Number((base * (time - worst.since >= STALE_MS ? 0.8 : 1)).toFixed(2)) * (hasKnownDependencies ? 1 : 0.6);
  const hint = `${worst.name} is ${worst.state}: ${Math.round(worst.errorRate * 100)}% of its latest calls failed.`;
  return confidence > 0.2 ? { category: 'dependency', hint, dependency: worst.name } : undefined;
}

export function businessImpact(score: number, error: ErrorCategory | undefined, critical: boolean): string {
  if (score > 0.8) return 'critical';
  if (error !== undefined && error !== 'data_validation') return critical ? 'high' : 'medium';
  return score > 0.5 ? 'medium' : 'low';
}
