import { HOUR } from '../period.js';
import {
  CALLER,
  CALLS,
  COMPLETED,
  COMPLETION_RATE,
  COMPONENT,
  countOf,
  INPUT_TOKENS,
  LATENCIES,
  MODEL,
  TIMED,
  TRUNCATED,
  WASTEFUL,
} from './fields.js';
import type { PanelQuery } from './panel.js';

const stopReasons: PanelQuery = {
  id: 'stop-reasons',
  title: 'Stop reasons by model',
  description: 'Why calls ended, in the same words for every provider.',
  chart: { type: 'bar', x: 'model', y: ['calls'], series: 'stop_reason', stacked: true },
  from: 'model_calls',
  where: 'stop_reason IS NOT NULL',
  by: [MODEL, ['stop_reason', 'Stop reason', 'text']],
  measures: [CALLS, ['share', 'Of the model', 'ratio', 'count(*) / sum(count(*)) OVER (PARTITION BY model)']],
  order: 'model, calls DESC',
};

const completion: PanelQuery = {
  id: 'completion-rate',
  title: 'Completed and truncated calls',
  description: 'A truncated call ran into its token limit.',
  chart: { type: 'line', x: 'period', y: ['completed', 'truncated'], stacked: true },
  from: 'model_calls',
  where: 'stop_reason IS NOT NULL',
  bucket: HOUR,
  measures: [
    ['completed', 'Completed', 'count', countOf(COMPLETED)],
    ['truncated', 'Truncated', 'count', countOf(TRUNCATED)],
    ['completion_rate', 'Completion rate', 'ratio', COMPLETION_RATE],
  ],
  notable: TRUNCATED,
};

export const tokenEfficiency: PanelQuery = {
  id: 'token-efficiency',
  title: 'Token efficiency',
  description: 'Calls that sent more than 2,000 tokens and got fewer than 200 back.',
  chart: { type: 'table' },
  from: 'model_calls',
  where: WASTEFUL,
  by: [MODEL, ['api', 'API', 'text'], CALLER],
  measures: [
    CALLS,
    ['avg_input_tokens', 'Mean input', 'number', 'avg(input_tokens)'],
    ['avg_output_tokens', 'Mean output', 'number', 'avg(output_tokens)'],
    ['wasted_tokens', 'Wasted tokens', 'count', 'sum(input_tokens)'],
  ],
  order: 'wasted_tokens DESC',
};

const regionLatency: PanelQuery = {
  id: 'region-latency',
  title: 'Latency by model and region',
  description: 'Answered calls, by the region that was called and the one that served them, where these are known.',
  chart: { type: 'table' },
  from: 'model_calls',
  where: TIMED,
  by: [MODEL, ['region', 'Region', 'text'], ['inference_region', 'Served in', 'text']],
  measures: [CALLS, ...LATENCIES, ['stddev_ms', 'Deviation', 'ms', 'stddev_pop(duration_ms)']],
  order: 'model, avg_ms',
};

export const promptCaching: PanelQuery = {
  id: 'prompt-caching',
  title: 'Prompt caching opportunities',
  description: 'Opening messages that were sent more than once. Many input tokens and few cache reads mean a saving.',
  chart: { type: 'table' },
  from: 'model_calls',
  where: 'input_tokens > 0 AND prompt_hash IS NOT NULL',
  by: [['prompt_hash', 'Hash', 'text'], MODEL],
  measures: [
    CALLS,
    INPUT_TOKENS,
    ['avg_input_tokens', 'Mean input', 'number', 'avg(input_tokens)'],
    ['cache_read_tokens', 'Cache reads', 'count', 'coalesce(sum(cache_read_tokens), 0)'],
    ['cache_write_tokens', 'Cache writes', 'count', 'coalesce(sum(cache_write_tokens), 0)'],
    ['prompt', 'Prompt', 'text', 'any_value(prompt)'],
  ],
  having: 'count(*) > 1',
  order: 'input_tokens DESC',
};

const tracesAndErrors: PanelQuery = {
  id: 'traces-and-errors',
  title: 'Traces and error spans',
  description: 'Errors anywhere in an agent: model, tool or its own code.',
  chart: { type: 'line', x: 'period', y: ['traces', 'error_spans'] },
  from: 'spans',
  bucket: HOUR,
  measures: [
    ['traces', 'Traces', 'count', 'count(DISTINCT trace_id)'],
    ['error_spans', 'Error spans', 'count', countOf("status = 'error'")],
  ],
  notable: "status = 'error'",
};

const spanErrors: PanelQuery = {
  id: 'span-errors',
  title: 'Errors by component',
  description: 'Spans that ended in an error, or with an HTTP status of 400 or more.',
  chart: { type: 'table' },
  from: 'spans',
  where: 'failed',
  by: [...COMPONENT, ['http_status', 'HTTP', 'count']],
  measures: [
    ['errors', 'Errors', 'count', 'count(*)'],
    ['traces', 'Traces', 'count', 'count(DISTINCT trace_id)'],
    ['avg_ms', 'Mean', 'ms', 'avg(duration_ms)'],
    ['first_error', 'First error', 'text', 'arg_min(coalesce(error_message, error_type), started_at)'],
  ],
  order: 'errors DESC',
};

const componentPerformance: PanelQuery = {
  id: 'component-performance',
  title: 'Component performance',
  description: 'Where the time went, hour by hour. A span includes the time of those within it.',
  chart: { type: 'table' },
  from: 'spans',
  where: 'duration_ms IS NOT NULL',
  by: [['hour', 'Hour', 'time', "date_trunc('hour', started_at)"], ...COMPONENT],
  measures: [CALLS, ...LATENCIES, ['total_ms', 'Total', 'ms', 'sum(duration_ms)']],
  order: 'total_ms DESC',
};

export const DEVOPS = [
  stopReasons,
  completion,
  tokenEfficiency,
  regionLatency,
  promptCaching,
  tracesAndErrors,
  spanErrors,
  componentPerformance,
];
