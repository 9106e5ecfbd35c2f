import type { ALARM_IDS } from '../../../config/sections/alarms.js';
import {
  COMPLETED,
  COMPLETION_RATE,
  countOf,
  ERROR_RATE,
  percentile,
  ratio,
  TIMED,
  TRUNCATED,
  WASTEFUL,
} from '../panels/fields.js';
import type { ColumnKind } from '../panels/panel.js';

export type AlarmId = (typeof ALARM_IDS)[number];
export type Severity = 'critical' | 'warning';

export type Rule = {
  title: string;
  severity: Severity;
  threshold: number;
  /** The alarm fires below the threshold, where the others fire above it. */
  below?: true;
  window: string;
  /** The window is cut into this many periods, and the alarm fires only if it does in each. */
  periods?: number;
  /** The threshold is a multiple of the measure over this much time before the window. */
  baseline?: string;
  /** An SQL aggregate, and how to show it. */
  measure: string;
  kind: ColumnKind;
  /** The measure grows with time, so a baseline is scaled to the window. */
  total?: true;
  from?: 'spans';
  where?: string;
  /** Each value of this is judged by itself. */
  by?: string;
  /** The rows whose runs are listed first. */
  notable?: string;
};

const COST = { measure: 'sum(cost_usd)', kind: 'usd', total: true, baseline: '7d' } as const;
const TOKENS = { measure: 'sum(total_tokens)', kind: 'count', total: true, baseline: '7d' } as const;
const ERRORS = { measure: ERROR_RATE, kind: 'ratio', notable: 'failed', threshold: 0.05 } as const;
const LATENCY = { measure: percentile(95), kind: 'ms', where: TIMED } as const;
const COMPONENT = { from: 'spans', by: "component || ' in ' || service" } as const;

const UNHEALTHY = `NOT (${COMPLETED})`;
/** Any other status from 400 to 499 is the request's fault. */
const UNAVAILABLE = 'failed AND coalesce(http_status NOT BETWEEN 400 AND 499 OR http_status IN (404, 408, 429), true)';

export const RULES: Record<AlarmId, Rule> = {
  'completion-rate': {
    title: 'Completion rate',
    severity: 'warning',
    threshold: 0.95,
    below: true,
    window: '2h',
    periods: 2,
    measure: COMPLETION_RATE,
    kind: 'ratio',
    where: `${COMPLETED} OR ${TRUNCATED}`,
    notable: TRUNCATED,
  },
  'token-waste': {
    title: 'Wasted tokens',
    severity: 'warning',
    threshold: 100_000,
    window: '24h',
    measure: `coalesce(sum(input_tokens) FILTER (${WASTEFUL}), 0)`,
    kind: 'count',
    where: 'input_tokens IS NOT NULL',
    by: 'caller',
    notable: WASTEFUL,
  },
  'region-latency': {
    title: 'P95 latency in a region',
    severity: 'warning',
    threshold: 10_000,
    window: '1h',
    ...LATENCY,
    by: "concat_ws(' in ', model, coalesce(inference_region, region))",
  },
  'agent-error-rate': {
    title: 'Error spans per trace',
    severity: 'critical',
    threshold: 0.1,
    window: '15m',
    measure: ratio(countOf("status = 'error'"), 'count(DISTINCT trace_id)'),
    kind: 'ratio',
    from: 'spans',
    notable: "status = 'error'",
  },
  'component-errors': {
    title: 'Errors of a component',
    severity: 'critical',
    threshold: 10,
    window: '15m',
    measure: countOf('failed'),
    kind: 'count',
    ...COMPONENT,
    notable: 'failed',
  },
  'component-latency': {
    title: 'P95 latency of a component',
    severity: 'warning',
    threshold: 5000,
    window: '1h',
    ...LATENCY,
    ...COMPONENT,
    where: "duration_ms IS NOT NULL AND name <> 'agenttel.agentic.human_input'",
  },
  'unhealthy-stops': {
    title: 'Calls that were cut short',
    severity: 'warning',
    threshold: 0.1,
    window: '1h',
    measure: ratio(countOf(UNHEALTHY), 'count(*)'),
    kind: 'ratio',
    where: "stop_reason <> 'cancelled'",
    by: 'model',
    notable: UNHEALTHY,
  },

  'daily-cost-spike': { title: 'Daily cost spike', severity: 'warning', threshold: 1.5, window: '24h', ...COST },
  'hourly-cost-anomaly': { title: 'Hourly cost anomaly', severity: 'warning', threshold: 3, window: '1h', ...COST },
  'cost-concentration': {
    title: "One model's share of spend",
    severity: 'warning',
    threshold: 0.6,
    window: '24h',
    measure: ratio('sum(cost_usd)', 'sum(sum(cost_usd)) OVER ()'),
    kind: 'ratio',
    by: 'model',
  },
  'token-volume-spike': { title: 'Token volume spike', severity: 'warning', threshold: 2, window: '1h', ...TOKENS },
  'error-cost-waste': { title: 'Failed calls that waste spend', severity: 'warning', window: '1h', ...ERRORS },
  'caller-budget': {
    title: "A caller's daily cost",
    severity: 'warning',
    threshold: 2,
    window: '24h',
    ...COST,
    by: 'caller',
  },
  'token-ratio': {
    title: 'Input tokens per output token',
    severity: 'warning',
    threshold: 20,
    window: '1h',
    periods: 12,
    measure: 'sum(input_tokens) / greatest(sum(output_tokens), 1)',
    kind: 'number',
    where: "operation <> 'embeddings' AND output_tokens IS NOT NULL",
  },
  'high-token-call': {
    title: 'Tokens in one call',
    severity: 'warning',
    threshold: 20_000,
    window: '24h',
    measure: 'max(total_tokens)',
    kind: 'count',
    by: 'run_id',
  },

  'error-rate': { title: 'Model call error rate', severity: 'critical', window: '15m', ...ERRORS },
  latency: { title: 'P95 latency of model calls', severity: 'critical', threshold: 10_000, window: '15m', ...LATENCY },
  'daily-cost': { title: 'Daily cost', severity: 'critical', threshold: 1.5, window: '24h', ...COST },
  'model-unavailable': {
    title: 'Latest calls that found no model',
    severity: 'critical',
    threshold: 2,
    window: '15m',
    measure: `coalesce(list_position(list(${UNAVAILABLE} ORDER BY ended_at DESC, step DESC), false) - 1, count(*))`,
    kind: 'count',
    by: 'model',
    notable: UNAVAILABLE,
  },

  'token-trend': { title: 'Tokens week over week', severity: 'warning', threshold: 1.2, window: '7d', ...TOKENS },
  'latency-trend': {
    title: 'P95 latency week over week',
    severity: 'warning',
    threshold: 1.2,
    window: '7d',
    baseline: '7d',
    ...LATENCY,
    by: 'model',
  },
  'cache-hit-drop': {
    title: 'Cache hit rate',
    severity: 'warning',
    threshold: 0.8,
    below: true,
    window: '24h',
    baseline: '7d',
    measure: ratio('coalesce(sum(cache_read_tokens), 0)', 'sum(input_tokens)'),
    kind: 'ratio',
    where: "operation <> 'embeddings'",
  },
  'unusual-requests': {
    title: 'Unusual number of calls',
    severity: 'warning',
    threshold: 3,
    window: '30m',
    periods: 2,
    baseline: '7d',
    measure: 'count(*)',
    kind: 'count',
    total: true,
  },
};
