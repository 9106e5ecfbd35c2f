/** The patterns that telemetry detects, by the names that settings use for them. */
export const PATTERNS = {
  latency_degradation: 'The call took more than twice the usual time.',
  error_rate_spike: 'Recent calls fail far more often than earlier ones.',
  cascade_failure: 'Three or more dependencies have failed within a minute.',
  memory_leak: 'Latency keeps rising from call to call, as it does when memory runs short.',
  thundering_herd: 'Traffic has surged just after a recovery.',
  cold_start: 'One of the first calls since startup took more than twice the expected time.',
} as const;

export type Pattern = keyof typeof PATTERNS;
