import type { Step } from '../trajectory/run.js';
import { stretches } from './sequence.js';

type Both = { before: Step; after: Step };

/**
 * The steps that moved past one which they used to follow from, or which now follows from them. Steps of parallel
 * branches follow from neither, so which of them comes first is a matter of timing and no change.
 */
export function reordered(pairs: Both[], before: Step[], after: Step[]): Set<Step> {
  const numbers = pairs.map((pair) => pair.before.step);
  const parts = stretches(
    numbers.toSorted((a, b) => a - b),
    numbers,
  );
  const moved = new Set(parts.flatMap(({ added, value }) => (added ? value : [])));
  if (moved.size === 0) return new Set();
  const [wasCause, isCause] = [causesIn(before), causesIn(after)];
  const swapped = (x: Both, y: Both): boolean =>
    x.before.step < y.before.step &&
    y.after.step < x.after.step &&
    (wasCause(x.before, y.before) || isCause(y.after, x.after));
  const result = pairs.filter((x) => moved.has(x.before.step) && pairs.some((y) => swapped(x, y) || swapped(y, x)));
  return new Set(result.map((pair) => pair.before));
}

/** Whether one step is among the causes of another, in constant time: causes form a tree. */
function causesIn(steps: Step[]): (cause: Step, effect: Step) => boolean {
  const parentOf = ({ after, step }: Step): number => (after !== undefined && after < step ? after : 0);
  const sizes = new Map<number, number>();
  for (const step of steps.toReversed()) {
    const size = (sizes.get(step.step) ?? 0) + 1;
    sizes.set(step.step, size).set(parentOf(step), (sizes.get(parentOf(step)) ?? 0) + size);
  }
  const starts = new Map<number, number>();
  const next = new Map<number, number>();
  for (const step of steps) {
    const start = next.get(parentOf(step)) ?? 0;
    starts.set(step.step, start);
    next.set(parentOf(step), start + (sizes.get(step.step) ?? 1)).set(step.step, start + 1);
  }
  return (cause, effect) => {
    const offset = (starts.get(effect.step) ?? 0) - (starts.get(cause.step) ?? 0);
    return offset > 0 && offset < (sizes.get(cause.step) ?? 0);
  };
}
