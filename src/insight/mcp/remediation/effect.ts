import { type Figures, figuresOf, grouped, mean, rounded } from '../operations/figures.js';
import { dependenciesOf, issuesOf, LEAST_REQUESTS, statusOf } from '../operations/health.js';
import type { Call, View } from '../operations/view.js';

const ERROR_RATE_STEP = 0.001;
const LATENCY_STEP_MS = 5;
const RANKS = ['HEALTHY', 'DEGRADED', 'CRITICAL'];

type Action = { started: number; ended: number };

/**
 * Compares the window before an action with the window after it. Only operations with enough calls on both sides
 * count, so silence is no recovery; nor is a faster answer, if more calls fail.
 */
export function effectOf(view: View, { started, ended }: Action, windowMs: number) {
  const sides = [
    view.calls.filter(({ end }) => end <= started && end > started - windowMs),
    view.calls.filter(({ end, latency }) => end - latency >= ended && end <= ended + windowMs),
  ].map((calls) => grouped(calls, ({ operation }) => operation));
  const shared = [...(sides[0]?.keys() ?? [])].filter((name) =>
    sides.every((side) => (side.get(name)?.length ?? 0) >= LEAST_REQUESTS),
  );
  const timed = shared.filter((name) => sides.every((side) => side.get(name)?.some(({ failed }) => !failed)));
  const [before, after] = sides.map((side) => summaryOf(view, side, shared, timed));
  if (!before || !after || shared.length === 0) {
    const message = `No operation has ${LEAST_REQUESTS} calls both before and after the action yet.`;
    return { verdict: 'no_data', message };
  }
  const fewerErrors = before.error_rate - after.error_rate;
  const improved =
    fewerErrors > ERROR_RATE_STEP ||
    (before.p50_ms ?? 0) - (after.p50_ms ?? 0) > LATENCY_STEP_MS ||
    RANKS.indexOf(after.status) < RANKS.indexOf(before.status);
  const verdict = improved && fewerErrors >= -ERROR_RATE_STEP ? 'effective' : 'not_effective';
  return { verdict, operations_compared: shared.length, before, after };
}

function summaryOf(view: View, side: Map<string, Call[]>, names: string[], timed: string[]) {
  const of = (name: string): Figures & { name: string } => ({ name, ...figuresOf(side.get(name) ?? []) });
  const operations = names.map(of);
  const calls = names.flatMap((name) => side.get(name) ?? []);
  return {
    // Without objectives, whose budgets stay spent long after a recovery.
    status: statusOf(issuesOf(operations, dependenciesOf(view, calls), []), calls),
    requests: calls.length,
    error_rate: rounded(mean(operations.map(({ error_rate }) => error_rate))),
    p50_ms: timed.length > 0 ? rounded(mean(timed.map((name) => of(name).p50_ms ?? 0)), 2) : null,
  };
}
