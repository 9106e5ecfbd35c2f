import { isObject, type Json } from '../../platform/json.js';
import { clip, dollars } from '../../platform/terminal.js';
import type { Totals } from '../trajectory/run.js';
import { display } from '../values/display.js';
import type { Change, Diff } from './change.js';

const MAX_VALUE = 160;
const MAX_LISTED = 6;

/** What changed and where, as in `step 3: tool arguments changed in lookup_order at args[0].id`. */
export function titleOf({ step, kind, path, name, detail, before, after }: Change): string {
  const place = step === null ? '' : `${kind === 'refused' ? 'after ' : ''}step ${step}: `;
  const words = kind.replace('_', ' ');
  if (kind === 'refused') return `${place}refused ${after}`;
  if (kind === 'step_reordered')
    return `${place}step reordered: ${name} ${after === step ? 'now follows other steps' : `is now step ${after}`}`;
  if (kind === 'step_added' || kind === 'step_removed') return `${place}${words}: ${callOf(after ?? before)}`;
  const subject =
    kind === 'tool_schema' ? detail : /^(tool_|http_|effect_|agent_|human_)/.test(kind) ? name : undefined;
  return `${place}${words} changed${subject ? ` in ${subject}` : ''}${path && path !== kind ? ` at ${path}` : ''}`;
}

function callOf(summary: Json): string {
  if (!isObject(summary)) return '';
  const args = Array.isArray(summary.args) ? `(${summary.args.map(display).join(', ')})` : '';
  return clip(`${summary.role} ${summary.name}${args}`, MAX_VALUE);
}

/** The two values of a change that has no excerpt, or nothing where the title says it all. */
export function valuesOf({ kind, before, after }: Change): [before: string, after: string] | undefined {
  if (kind.startsWith('step_') || kind === 'refused') return undefined;
  const shown = (value: Json): string => (value === null ? '(none)' : clip(display(value), MAX_VALUE));
  return [shown(before), shown(after)];
}

export function remarksOn({ kind, detail, repeats }: Change): string[] {
  const more = repeats.length > MAX_LISTED ? ` and ${repeats.length - MAX_LISTED} more` : '';
  const again = `The same in step${repeats.length > 1 ? 's' : ''} ${repeats.slice(0, MAX_LISTED).join(', ')}${more}.`;
  return [...(detail && kind !== 'tool_schema' ? [detail] : []), ...(repeats.length > 0 ? [again] : [])];
}

export function totalsLine({ before, after }: Diff['totals']): string {
  const both = (read: (totals: Totals) => string): string => `${read(before)} → ${read(after)}`;
  const number = (value: number): string => value.toLocaleString('en-US');
  const cost = ({ cost_usd: usd, unpriced_calls: unpriced }: Totals): string =>
    dollars(unpriced > 0 ? usd : (usd ?? 0)) + (usd !== null && unpriced > 0 ? ` + ${unpriced} unpriced` : '');
  const steps = `steps ${both((totals) => number(totals.steps))}`;
  if (before.model_calls + after.model_calls === 0) return steps;
  return `${steps}, tokens in ${both((totals) => number(totals.input_tokens))}, tokens out ${both((totals) => number(totals.output_tokens))}, cost ${both(cost)}`;
}
