import type { Diff } from '../../format/diff/change.js';
import type { Totals } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { count, type Paint } from '../../platform/terminal.js';
import { uncheckedTally } from './unchecked.js';

type Identity = { label: string; run_id: string; agent: string; path?: string };

export type Compared = Identity & {
  state: 'same' | 'drift' | 'updated';
  diff: Diff;
  /** Set where an update was asked for. */
  updated?: boolean;
  /** The run of the base that this one takes the place of, where its id or path is another. */
  replaces?: { run_id: string; path: string };
  /** Only there for a format that asks for them. */
  runs?: { before: Trajectory; after: Trajectory };
};
export type Unpaired = Identity & { state: 'added' | 'removed'; totals: Totals };
export type Failed = { state: 'error'; label: string; path: string; error: string };
export type Entry = Compared | Unpaired | Failed;

/** What a command found: replays, two runs side by side, or the runs that differ from those of a git ref. */
export type Report =
  | { of: 'replay'; entries: Entry[]; shard?: string }
  | { of: 'pair'; entries: Entry[] }
  | { of: 'base'; entries: Entry[]; base: string; unchanged: number };

export type FormatOptions = {
  paint?: Paint;
  /** The most bytes of markdown. */
  limit?: number;
};

export function hasDiff(entry: Entry): entry is Compared {
  return 'diff' in entry;
}

export function countOf({ entries }: Pick<Report, 'entries'>, state: Entry['state']): number {
  return entries.filter((entry) => entry.state === state).length;
}

/** As in `12 runs: 9 same, 3 drifted.` */
export function tally(report: Report): string {
  const unchanged = report.of === 'base' ? report.unchanged : 0;
  const parts: [number, string][] = [
    [unchanged, 'unchanged'],
    [countOf(report, 'same'), report.of === 'base' ? 'changed with the same behaviour' : 'same'],
    [countOf(report, 'drift'), 'drifted'],
    [countOf(report, 'updated'), 'updated'],
    [countOf(report, 'added'), 'added'],
    [countOf(report, 'removed'), 'removed'],
    [countOf(report, 'error'), report.of === 'replay' ? 'could not be replayed' : 'could not be read'],
  ];
  const listed = parts.flatMap(([number, what]) => (number > 0 ? [`${number.toLocaleString('en-US')} ${what}`] : []));
  const verdicts = [listed.join(', '), ...uncheckedTally(report.entries.filter(hasDiff))].join('; ');
  return `${count(report.entries.length + unchanged, 'run')}${verdicts && `: ${verdicts}`}.`;
}

/** The runs that drifted, or left something unchecked in a strict replay. */
export function failuresIn({ entries }: Pick<Report, 'entries'>): Compared[] {
  return entries.filter(hasDiff).filter(({ state, diff }) => state !== 'updated' && !diff.passed);
}

export function exitStatusOf(report: Report): 0 | 1 | 2 {
  return countOf(report, 'error') > 0 ? 2 : failuresIn(report).length > 0 ? 1 : 0;
}
