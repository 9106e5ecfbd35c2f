import { tokenEfficiency } from './devops.js';
import {
  CALLS,
  COMPONENT,
  COST,
  INPUT_TOKENS,
  LATENCIES,
  MODEL,
  OUTPUT_TOKENS,
  RUN,
  STARTED,
  UNPRICED,
  unsummed,
} from './fields.js';
import type { PanelQuery } from './panel.js';

const latestRuns: PanelQuery = {
  id: 'latest-runs',
  title: 'Latest 50 runs',
  description: 'Each leads to its trace.',
  chart: { type: 'table' },
  from: 'runs',
  by: [
    STARTED,
    RUN,
    ['agent', 'Agent', 'text'],
    ['status', 'Status', 'text'],
    ['steps', 'Steps', 'count'],
    ['duration_ms', 'Time', 'ms'],
    unsummed(COST),
    ['input', 'Input', 'text'],
  ],
  order: 'started_at DESC',
  limit: 50,
};

const tokensByFeature: PanelQuery = {
  id: 'tokens-by-feature',
  title: 'Tokens by feature',
  description: 'A feature is the agent or sub-agent that made the call.',
  chart: { type: 'bar', x: 'feature', y: ['input_tokens', 'output_tokens'], stacked: true },
  from: 'model_calls',
  by: [['feature', 'Feature', 'text']],
  measures: [CALLS, INPUT_TOKENS, OUTPUT_TOKENS, COST, UNPRICED],
  order: 'sum(total_tokens) DESC',
};

const latencyBreakdown: PanelQuery = {
  id: 'latency-breakdown',
  title: 'Latency breakdown',
  description: 'Each component over the whole period.',
  chart: { type: 'table' },
  from: 'spans',
  where: 'duration_ms IS NOT NULL',
  by: COMPONENT,
  measures: [CALLS, ...LATENCIES, ['total_ms', 'Total', 'ms', 'sum(duration_ms)']],
  order: 'total_ms DESC',
};

const firstChunk: PanelQuery = {
  id: 'first-chunk',
  title: 'Time to first chunk',
  description: 'Streamed calls only.',
  chart: { type: 'bar', x: 'model', y: ['p50_ms', 'p95_ms'] },
  from: 'model_calls',
  where: 'first_chunk_ms IS NOT NULL',
  by: [MODEL],
  measures: [
    CALLS,
    ['p50_ms', 'P50', 'ms', 'quantile_cont(first_chunk_ms, 0.5)'],
    ['p95_ms', 'P95', 'ms', 'quantile_cont(first_chunk_ms, 0.95)'],
  ],
  order: 'p95_ms DESC',
};

const errorDetails: PanelQuery = {
  id: 'error-details',
  title: 'Error details',
  description: 'Errors of runs, tools and model calls, each with its latest stack trace.',
  chart: { type: 'table' },
  from: `(
    SELECT run_id, started_at, 'agent ' || agent AS source, error_type, error_message, error_stack
    FROM runs WHERE status = 'failure'
    UNION ALL SELECT run_id, started_at, 'tool ' || tool, error_type, error_message, error_stack
    FROM tool_calls WHERE failed
    UNION ALL SELECT run_id, started_at, 'model ' || model, error_type, error_message, NULL
    FROM model_calls WHERE failed)`,
  by: [
    ['source', 'Source', 'text'],
    ['error_type', 'Type', 'text'],
    ['error_message', 'Message', 'text'],
  ],
  measures: [
    ['errors', 'Errors', 'count', 'count(*)'],
    ['last_seen', 'Last seen', 'time', 'max(started_at)'],
    ['error_stack', 'Stack', 'text', 'arg_max(error_stack, started_at)'],
  ],
  order: 'errors DESC',
};

const events: PanelQuery = {
  id: 'events',
  title: 'AgentTel events',
  description: 'Anomalies, SLO alerts and changes of state.',
  chart: { type: 'table' },
  from: 'events',
  by: [
    ['event', 'Event', 'text'],
    ['level', 'Level', 'text'],
  ],
  measures: [
    ['events', 'Events', 'count', 'count(*)'],
    ['last_seen', 'Last seen', 'time', 'max(occurred_at)'],
    ['latest', 'Latest', 'text', 'arg_max(body, occurred_at)'],
  ],
  order: 'events DESC',
};

export const DEVELOPER = [
  latestRuns,
  tokensByFeature,
  latencyBreakdown,
  firstChunk,
  errorDetails,
  tokenEfficiency,
  events,
];
