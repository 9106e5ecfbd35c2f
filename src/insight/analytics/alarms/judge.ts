import { DAY, HOUR, lengthOf } from '../period.js';
import { rounded, runIdsOf } from '../run-ids.js';
import { valueText } from '../values-text.js';
import type { Reading } from './measure.js';
import type { Rule } from './rules.js';

export type State = 'firing' | 'ok' | 'insufficient_history' | 'no_data';

/** The verdict on one model, caller or component. With a baseline, `value` is a multiple of it. */
export type Finding = {
  subject: string | null;
  state: State;
  value: number | null;
  message: string;
  run_ids: string[];
};

/** A baseline counts once there is data from its oldest seventh: for a week, from its first day. */
const ENOUGH_HISTORY = 6 / 7;

export function judge(rule: Rule, minSamples: number, reading: Reading): Finding {
  const { kind, threshold, below, periods: count = 1 } = rule;
  const finding = (state: State, value: number | null, message: string): Finding => ({
    subject: reading.subject,
    state,
    value,
    message,
    run_ids: runIdsOf(reading.periods.flatMap((period) => period.run_ids)),
  });
  const samples = reading.periods.reduce((sum, period) => sum + period.samples, 0);
  if (samples < minSamples) return finding('no_data', null, `${samples} of the ${minSamples} samples that it needs`);
  if (rule.baseline && reading.history_ms < lengthOf(rule.baseline) * ENOUGH_HISTORY) {
    const message = `needs ${rule.baseline} before the last ${rule.window}, and has ${lengthText(reading.history_ms)}`;
    return finding('insufficient_history', null, message);
  }
  const usual = usualOf(rule, reading);
  if (!usual) return finding('no_data', null, `nothing to compare with in the ${rule.baseline} before`);

  const measured = mildest(rule, reading);
  const value = rounded(measured / usual);
  const isPast = below ? value < threshold : value > threshold;
  const side = isPast ? (below ? 'below' : 'above') : below ? 'not below' : 'not above';
  const message = rule.baseline
    ? `${valueText(measured, kind)} is ${valueText(value, 'number')} times the usual ${valueText(usual, kind)}, ${side} ${threshold} times`
    : `${valueText(value, kind)} is ${side} ${valueText(threshold, kind)}`;
  if (!isPast) return finding('ok', value, message);
  const halves = new Set(reading.periods.map(({ number }) => number < count / 2));
  if (count === 1 || halves.size === 2) return finding('firing', value, message);
  return finding('insufficient_history', value, `${message}, but half of the last ${rule.window} has no calls`);
}

/** What the measure is divided by: the baseline's value for one period, or 1 where the rule has no baseline. */
function usualOf(rule: Rule, { baseline }: Reading): number | null {
  if (!rule.baseline) return 1;
  const period = lengthOf(rule.window) / (rule.periods ?? 1);
  return baseline && (rule.total ? (baseline * period) / lengthOf(rule.baseline) : baseline);
}

/** The period that is least past the threshold decides. An empty one has a total of 0, and no rate. */
function mildest({ below, total, periods: count = 1 }: Rule, { periods }: Reading): number {
  const values = periods.map(({ value }) => value);
  if (total && periods.length < count) values.push(0);
  return below ? Math.max(...values) : Math.min(...values);
}

function lengthText(ms: number): string {
  if (ms === 0) return 'none';
  return ms < DAY ? `${Number((ms / HOUR).toFixed(1))}h` : `${Number((ms / DAY).toFixed(1))}d`;
}
