import { DAY, HOUR, MINUTE } from '../period.js';
import { promptCaching } from './devops.js';
import {
  CALLER,
  CALLS,
  COST,
  INPUT_TOKENS,
  MODEL,
  OUTPUT_TOKENS,
  RUN,
  ratio,
  STARTED,
  TOTAL_TOKENS,
  UNPRICED,
  unsummed,
} from './fields.js';
import type { Field, PanelQuery } from './panel.js';

const TOKEN_COLUMNS = [INPUT_TOKENS, OUTPUT_TOKENS, TOTAL_TOKENS].map(unsummed);
const CALL: Field[] = [STARTED, RUN, ['step', 'Step', 'count'], MODEL];

const totalSpend: PanelQuery = {
  id: 'total-spend',
  title: 'Total spend',
  description: 'An estimate from tokens and prices. Calls with no known price are counted apart.',
  chart: { type: 'stat', y: ['cost_usd', 'calls', 'unpriced_calls'] },
  from: 'model_calls',
  measures: [COST, CALLS, UNPRICED],
  notable: 'unpriced',
};

export const dailyCost: PanelQuery = {
  id: 'daily-cost',
  title: 'Daily cost',
  description: 'Spend on each day, in UTC.',
  chart: { type: 'bar', x: 'period', y: ['cost_usd'] },
  from: 'model_calls',
  bucket: DAY,
  measures: [COST, CALLS, UNPRICED],
};

const costByModel: PanelQuery = {
  id: 'cost-by-model',
  title: 'Cost by model',
  description: "Each model's share of the spend.",
  chart: { type: 'pie', x: 'model', y: ['cost_usd'] },
  from: 'model_calls',
  by: [MODEL],
  measures: [COST, ['share', 'Share', 'ratio', ratio('sum(cost_usd)', 'sum(sum(cost_usd)) OVER ()')], CALLS, UNPRICED],
  order: 'cost_usd DESC',
};

const topSpenders: PanelQuery = {
  id: 'top-spenders',
  title: 'Top 10 spenders',
  description: 'By IAM role or user where a run names one, and otherwise by agent.',
  chart: { type: 'table' },
  from: 'model_calls',
  by: [CALLER],
  measures: [COST, CALLS, ['cost_per_call_usd', 'Per priced call', 'usd', 'avg(cost_usd)'], UNPRICED],
  order: 'cost_usd DESC',
  limit: 10,
};

const costSplit: PanelQuery = {
  id: 'cost-split',
  title: 'Input and output cost',
  description: 'Input includes cache reads and writes. Unsplit is recorded cost for which no prices are known.',
  chart: { type: 'bar', x: 'period', y: ['input_cost_usd', 'output_cost_usd', 'unsplit_cost_usd'], stacked: true },
  from: 'model_calls',
  bucket: HOUR,
  measures: [
    ['input_cost_usd', 'Input', 'usd', 'sum(input_cost_usd)'],
    ['output_cost_usd', 'Output', 'usd', 'sum(output_cost_usd)'],
    ['unsplit_cost_usd', 'Unsplit', 'usd', 'sum(cost_usd) FILTER (input_cost_usd IS NULL)'],
    UNPRICED,
  ],
};

const callCount: PanelQuery = {
  id: 'call-count',
  title: 'Model calls',
  description: 'Every attempt counts, so a retry loop shows here.',
  chart: { type: 'line', x: 'period', y: ['calls'] },
  from: 'model_calls',
  bucket: 15 * MINUTE,
  measures: [CALLS],
};

const tokenSplit: PanelQuery = {
  id: 'token-split',
  title: 'Input and output tokens',
  description: 'Input includes cached tokens, and output includes reasoning.',
  chart: { type: 'bar', x: 'period', y: ['input_tokens', 'output_tokens'], stacked: true },
  from: 'model_calls',
  bucket: 5 * MINUTE,
  measures: [INPUT_TOKENS, OUTPUT_TOKENS],
};

const totalTokens: PanelQuery = {
  id: 'total-tokens',
  title: 'Total tokens',
  description: 'Input and output together.',
  chart: { type: 'bar', x: 'period', y: ['total_tokens'] },
  from: 'model_calls',
  bucket: 5 * MINUTE,
  measures: [TOTAL_TOKENS],
};

const latestCalls: PanelQuery = {
  id: 'latest-calls',
  title: 'Latest 200 calls',
  description: 'Parameters, tokens and cost of each call.',
  chart: { type: 'table' },
  from: 'model_calls',
  by: [
    ...CALL,
    ['temperature', 'Temperature', 'number'],
    ['max_tokens', 'Token limit', 'count'],
    ...TOKEN_COLUMNS,
    ['cache_read_tokens', 'Cache reads', 'count'],
    ['cache_write_tokens', 'Cache writes', 'count'],
    unsummed(COST),
  ],
  order: 'started_at DESC, step DESC',
  limit: 200,
};

const largestCalls: PanelQuery = {
  id: 'largest-calls',
  title: 'Top 10 calls by tokens',
  description: 'With the start of the last message and of the response. The run holds the rest.',
  chart: { type: 'table' },
  from: 'model_calls',
  where: 'NOT failed AND total_tokens IS NOT NULL',
  by: [
    ...CALL,
    ...TOKEN_COLUMNS,
    ['duration_ms', 'Time', 'ms'],
    ['last_message', 'Last message', 'text'],
    ['response', 'Response', 'text'],
  ],
  order: 'total_tokens DESC',
  limit: 10,
};

export const FINOPS = [
  totalSpend,
  dailyCost,
  costByModel,
  topSpenders,
  costSplit,
  promptCaching,
  callCount,
  tokenSplit,
  totalTokens,
  latestCalls,
  largestCalls,
];
