import { DAY } from '../period.js';
import { CALLS, COST, countOf, ERROR_RATE, MODEL, TOTAL_TOKENS, UNPRICED } from './fields.js';
import { dailyCost } from './finops.js';
import type { Field, PanelQuery } from './panel.js';

const RUNS: Field = ['runs', 'Runs', 'count', 'count(*)'];
const CALL_ERRORS: Field = ['error_rate', 'Call error rate', 'ratio', ERROR_RATE];

const overview: PanelQuery = {
  id: 'overview',
  title: 'Overview',
  description: 'The runs that started in the period. Those that have not ended are left out of the success rate.',
  chart: { type: 'stat', y: ['runs', 'success_rate', 'calls', 'cost_usd', 'unpriced_calls'] },
  from: 'runs',
  measures: [
    RUNS,
    ['success_rate', 'Success rate', 'ratio', "avg((status = 'success')::INT) FILTER (status <> 'incomplete')"],
    ['calls', 'Model calls', 'count', 'coalesce(sum(model_calls), 0)'],
    COST,
    ['unpriced_calls', 'Unpriced', 'count', 'coalesce(sum(unpriced_calls), 0)'],
  ],
  notable: "status = 'failure'",
};

const dailyRuns: PanelQuery = {
  id: 'daily-runs',
  title: 'Request volume',
  description: 'Runs on each day, and how many of them failed.',
  chart: { type: 'line', x: 'period', y: ['runs', 'failed_runs'] },
  from: 'runs',
  bucket: DAY,
  measures: [RUNS, ['failed_runs', 'Failed', 'count', countOf("status = 'failure'")]],
  notable: "status = 'failure'",
};

const errorRate: PanelQuery = {
  id: 'error-rate',
  title: 'Error rate',
  description: 'The share of model calls that failed on each day.',
  chart: { type: 'line', x: 'period', y: ['error_rate'] },
  from: 'model_calls',
  bucket: DAY,
  measures: [CALLS, ['errors', 'Errors', 'count', countOf('failed')], CALL_ERRORS],
  notable: 'failed',
};

const topModels: PanelQuery = {
  id: 'top-models',
  title: 'Top 10 models',
  description: 'By number of calls.',
  chart: { type: 'bar', x: 'model', y: ['calls'] },
  from: 'model_calls',
  by: [MODEL],
  measures: [CALLS, TOTAL_TOKENS, COST, UNPRICED, CALL_ERRORS],
  order: 'calls DESC',
  limit: 10,
};

export const EXECUTIVE = [overview, dailyCost, dailyRuns, errorRate, topModels];
