import { append } from '../../platform/groups.js';
import { actionDigest } from '../trajectory/digest.js';
import type { Step } from '../trajectory/run.js';
import { commonPlacesAmongShared } from './sequence.js';
import { familyOf, similarity } from './similarity.js';

const WINDOW = 8;
const MAX_WINDOW = 64;
const MAX_EDITS = 1000;

/** A step of both runs, or of one alone. */
export type Pair =
  { before: Step; after: Step } | { before: Step; after?: undefined } | { before?: undefined; after: Step };

/** Pairs the steps of two runs: equal ones in order, then equal ones that moved, then the most alike. */
export function align(before: Step[], after: Step[]): Pair[] {
  const partners = new Map<Step, Step>();
  const taken = new Set<Step>();
  const pair = (a: Step | undefined, b: Step | undefined): void => {
    if (!a || !b || partners.has(b) || taken.has(a)) return;
    partners.set(b, a);
    taken.add(a);
  };
  const rest = (): [Step[], Step[]] => [before.filter((a) => !taken.has(a)), after.filter((b) => !partners.has(b))];

  const keys = new Map([...before, ...after].map((step) => [step, `${kindOf(step)} ${actionDigest(step.action)}`]));
  const keyOf = (step: Step): string => keys.get(step) ?? '';
  for (const [a, b] of commonPlacesAmongShared(before.map(keyOf), after.map(keyOf), MAX_EDITS))
    pair(before[a], after[b]);
  for (const [olds, news] of groups(...rest(), keyOf)) for (const [index, b] of news.entries()) pair(olds[index], b);
  for (const [olds, news] of groups(...rest(), (step) => `${kindOf(step)} ${familyOf(step.role, step.action)}`)) {
    for (const { a, b } of byLikeness(olds, news)) pair(a, b);
  }
  return merge(before, after, partners, taken);
}

/** A call that found no recording is never the counterpart of one that was recorded. */
function kindOf({ role, answer, inner }: Step): string {
  return `${role} ${answer === 'missing' && role !== 'agent'} ${inner}`;
}

function groups(before: Step[], after: Step[], keyOf: (step: Step) => string): Iterable<[Step[], Step[]]> {
  const grouped = new Map<string, [Step[], Step[]]>();
  for (const [side, steps] of [before, after].entries()) {
    for (const step of steps) {
      const group = grouped.get(keyOf(step)) ?? [[], []];
      grouped.set(keyOf(step), group);
      group[side]?.push(step);
    }
  }
  return grouped.values();
}

function byLikeness(olds: Step[], news: Step[]): { a: Step; b: Step }[] {
  const reach = Math.min(WINDOW + Math.abs(olds.length - news.length), MAX_WINDOW);
  return news
    .flatMap((b, place) => {
      const from = Math.max(place - reach, 0);
      return olds.slice(from, place + reach + 1).map((a, offset) => ({
        a,
        b,
        score: similarity(a.action, b.action),
        distance: Math.abs(from + offset - place),
      }));
    })
    .sort((x, y) => y.score - x.score || x.distance - y.distance);
}

/** In the second run's order, with each removed step where it used to be, after any that were added there. */
function merge(before: Step[], after: Step[], partners: Map<Step, Step>, taken: Set<Step>): Pair[] {
  const removedAfter = new Map<Step | undefined, Pair[]>();
  let anchor: Step | undefined;
  for (const step of before) {
    if (taken.has(step)) anchor = step;
    else append(removedAfter, anchor, { before: step });
  }
  const pairs: Pair[] = [];
  let removed = removedAfter.get(undefined) ?? [];
  for (const step of after) {
    const partner = partners.get(step);
    if (partner) {
      for (const pair of removed) pairs.push(pair);
      removed = removedAfter.get(partner) ?? [];
    }
    pairs.push(partner ? { before: partner, after: step } : { after: step });
  }
  return [...pairs, ...removed];
}
