import { diffWithSettings } from '../../config/diff.js';
import { AgenttelError } from '../../platform/errors.js';
import { clockAt } from '../analytics/period.js';
import { buildReport } from '../analytics/report.js';
import type { Catalogue } from './catalogue.js';
import { diffView } from './diff-view.js';
import { runView, stepDetail } from './run-view.js';

type Answer = (catalogue: Catalogue, parameter: (name: string) => string) => Promise<unknown>;

/** All that the page can ask for. A run is named by its key in the catalogue, never by a path. */
export const API = new Map<string, Answer>(
  Object.entries({
    '/api/runs': (catalogue) => catalogue.list(),

    '/api/run': async (catalogue, parameter) => runView(parameter('run'), await catalogue.open(parameter('run'))),

    '/api/step': async (catalogue, parameter) => {
      const { steps } = await catalogue.opened(parameter('run'));
      const step = steps.find(({ step }) => String(step) === parameter('step'));
      if (!step) throw new AgenttelError('RUN_NOT_FOUND', `This run has no step ${parameter('step')}. Choose another.`);
      return stepDetail(step);
    },

    '/api/diff': async (catalogue, parameter) => {
      const [before, after] = [await catalogue.open(parameter('a')), await catalogue.open(parameter('b'))];
      const label = `${before.header.run_id} → ${after.header.run_id}`;
      return diffView({ label, diff: diffWithSettings(before, after), before, after });
    },

    '/api/report': (_, parameter) =>
      buildReport({
        since: parameter('since') || undefined,
        at: clockAt(parameter('at') || undefined),
        onProblem: () => {},
      }),
  } satisfies Record<string, Answer>),
);
