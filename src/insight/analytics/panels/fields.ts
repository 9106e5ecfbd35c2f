import type { Field } from './panel.js';

export const COMPLETED = "stop_reason IN ('end_turn', 'tool_use', 'stop_sequence')";
export const TRUNCATED = "stop_reason = 'max_tokens'";
export const WASTEFUL = "operation <> 'embeddings' AND input_tokens > 2000 AND output_tokens < 200";
/** A failure is often quick, and would flatter the model. */
export const TIMED = 'duration_ms > 0 AND NOT failed';

export const countOf = (condition: string): string => `count(*) FILTER (${condition})`;
export const ratio = (part: string, whole: string): string => `(${part}) / nullif(${whole}, 0)`;
export const percentile = (rank: number): string => `quantile_cont(duration_ms, ${rank / 100})`;

export const COMPLETION_RATE = ratio(countOf(COMPLETED), countOf(`${COMPLETED} OR ${TRUNCATED}`));
export const ERROR_RATE = ratio(countOf('failed'), 'count(*)');

export const MODEL: Field = ['model', 'Model', 'text'];
export const CALLER: Field = ['caller', 'Caller', 'text'];
export const RUN: Field = ['run_id', 'Run', 'run'];
export const STARTED: Field = ['started_at', 'Started', 'time'];
export const COMPONENT: Field[] = [
  ['component', 'Component', 'text'],
  ['service', 'Service', 'text'],
];

export const CALLS: Field = ['calls', 'Calls', 'count', 'count(*)'];
export const COST: Field = ['cost_usd', 'Cost', 'usd', 'sum(cost_usd)'];
export const UNPRICED: Field = ['unpriced_calls', 'Unpriced', 'count', countOf('unpriced')];
export const INPUT_TOKENS: Field = ['input_tokens', 'Input tokens', 'count', 'sum(input_tokens)'];
export const OUTPUT_TOKENS: Field = ['output_tokens', 'Output tokens', 'count', 'sum(output_tokens)'];
export const TOTAL_TOKENS: Field = ['total_tokens', 'Tokens', 'count', 'sum(total_tokens)'];
export const LATENCIES: Field[] = [
  ['avg_ms', 'Mean', 'ms', 'avg(duration_ms)'],
  ...[50, 95, 99].map((rank): Field => [`p${rank}_ms`, `P${rank}`, 'ms', percentile(rank)]),
];

/** The column itself, for a panel that lists rows and sums nothing. */
export function unsummed([key, label, kind]: Field): Field {
  return [key, label, kind];
}
