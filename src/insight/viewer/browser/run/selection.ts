import type { LogRow, RunView, SpanRow, StepCard } from '../../views.js';
import type { Parameters } from '../route.js';

/** What is selected in a run. A step, its span and a log line of that span are selected together. */
export type Selection = { step?: StepCard; span?: SpanRow; log?: LogRow };
export type TabProps = { run: RunView; query: URLSearchParams; selection: Selection };

export function selectionOf({ steps, spans, logs }: RunView, query: URLSearchParams): Selection {
  const log = query.has('log') ? logs[Number(query.get('log'))] : undefined;
  const named = steps.find(({ step }) => String(step) === query.get('step'));
  const id = log?.span_id ?? query.get('span') ?? named?.span_id;
  const span = spans.find(({ span_id }) => span_id === id);
  return { log, span, step: named ?? steps.find(({ step }) => step === span?.step) };
}

/** The parameters that select one thing in place of whatever was selected. */
export function selecting(one: { step?: number; span?: string; log?: number }): Parameters {
  return { step: undefined, span: undefined, log: undefined, ...one };
}

/** The same on another tab, where the search and filters of this one do not apply. */
export function onTab(tab: string, one?: Parameters): Parameters {
  return { tab, q: undefined, only: undefined, ...one };
}
