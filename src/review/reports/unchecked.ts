import type { Diff, Unchecked } from '../../format/diff/change.js';
import { UNCHECKED_KINDS, WHAT_RUNS_HAVE } from '../../format/diff/unchecked/kinds.js';
import { groupBy } from '../../platform/groups.js';

/** One entry across runs. `runs` are those that have it. */
export type SharedUnchecked<Run> = { entry: Unchecked; runs: Run[] };

const HOW_TO_ACCEPT = 'A strict replay fails on what is unchecked. To accept an entry, add to diff.ignore:';

/** The unchecked entries of all runs, each once, the most widespread first. */
export function sharedUnchecked<Run extends { diff: Diff }>(runs: Run[]): SharedUnchecked<Run>[] {
  const all = runs.flatMap((run) => run.diff.unchecked.map((entry) => ({ entry, run })));
  return [...groupBy(all, ({ entry }) => entry.message).values()]
    .flatMap(([first, ...more]) =>
      first ? [{ entry: first.entry, runs: [first, ...more].map(({ run }) => run) }] : [],
    )
    .sort((a, b) => b.runs.length - a.runs.length);
}

/** For each kind that occurs, as in `25 have answers recorded for another prompt or request`. */
export function uncheckedTally(runs: { diff: Diff }[]): string[] {
  return UNCHECKED_KINDS.flatMap((kind) => {
    const number = runs.filter(({ diff }) => diff.unchecked.some((entry) => entry.kind === kind)).length;
    return number > 0
      ? [`${number.toLocaleString('en-US')} ${number === 1 ? 'has' : 'have'} ${WHAT_RUNS_HAVE[kind]}`]
      : [];
  });
}

export function uncheckedText({ step, message }: Unchecked): string {
  return step === null ? message : `step ${step}: ${message}`;
}

/** For runs that fail with no drift, which would otherwise puzzle. */
export function strictAdvice(diffs: Diff[]): string[] {
  const failing = diffs.filter(({ verdict, passed }) => verdict === 'same' && !passed);
  const rules = new Set(failing.flatMap(({ unchecked }) => unchecked.map(({ rule }) => rule)));
  return rules.size > 0 ? [`${HOW_TO_ACCEPT} ${[...rules].map((rule) => JSON.stringify(rule)).join(', ')}`] : [];
}

/** Without those that are listed as unchecked too. */
export function plainNotices({ notices, unchecked }: Diff): Diff['notices'] {
  return notices.filter(({ message }) => !unchecked.some((entry) => entry.message === message));
}
