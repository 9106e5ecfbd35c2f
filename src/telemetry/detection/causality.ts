import type { ErrorCategory } from './classify.js';
import type { Dependency } from './dependencies.js';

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

type Symptoms = {
  error?: ErrorCategory;
  /** The dependency that the span itself called. */
  called?: string;
  worst?: { name: string } & Dependency;
};

/** The likely cause of an error or anomaly. A dependency in poor health outranks what the error says. */
export function causeOf({ error, called, worst }: Symptoms): Cause | undefined {
  if (!worst) {
    const cause = error && BY_CATEGORY[error];
    return cause?.category === 'dependency' ? { ...cause, dependency: called } : cause;
  }
  const hint = `${worst.name} is ${worst.state}: ${Math.round(worst.errorRate * 100)}% of its latest calls failed.`;
  return { category: 'dependency', hint, dependency: worst.name };
}

export function businessImpact(score: number, error: ErrorCategory | undefined, critical: boolean): string {
  if (score > 0.8) return 'critical';
  if (error !== undefined && error !== 'data_validation') return critical ? 'high' : 'medium';
  return score > 0.5 ? 'medium' : 'low';
}
