import { count, inert, type Paint, plain } from '../../platform/terminal.js';
import { type Entry, type FormatOptions, hasDiff, type Report, tally } from './report.js';
import { diffText, uncheckedLines } from './text.js';
import { sharedUnchecked, strictAdvice } from './unchecked.js';

/** A whole report for a terminal. */
export function formatPlain(report: Report, { paint = plain }: FormatOptions = {}): string {
  const texts = report.entries.map(
    (entry, index) => gapBetween(report.entries[index - 1], entry) + entryText(entry, paint),
  );
  return [...texts, ...closingText(report)].join('\n');
}

/** A run that drifted has blank lines within, so it needs one on either side too. */
export function gapBetween(previous: Entry | undefined, entry: Entry): string {
  return previous && (previous.state === 'drift' || entry.state === 'drift') ? '\n' : '';
}

export function entryText(entry: Entry, paint: Paint = plain): string {
  if (hasDiff(entry)) return diffText(entry.diff, entry.label, paint);
  const label = paint('bold', inert(entry.label));
  if (entry.state === 'error') return `${label}: ${paint('red', 'error')}\n  ${inert(entry.error)}`;
  return `${label}: ${paint('yellow', entry.state)}, ${count(entry.totals.steps, 'step')}`;
}

/** What follows the runs: all that is unchecked, each entry once, and the tally. */
export function closingText(report: Report): string[] {
  return [...uncheckedIn(report), ...tallyLines(report)];
}

function uncheckedIn({ entries }: Report): string[] {
  const compared = entries.filter(hasDiff);
  if (entries.length === 1) return compared.flatMap(({ diff }) => uncheckedLines(diff));
  const lines = [
    ...sharedUnchecked(compared).map(
      ({ entry, runs }) => `unchecked in ${count(runs.length, 'run')}: ${entry.message}`,
    ),
    ...strictAdvice(compared.map(({ diff }) => diff)),
  ];
  return lines.length > 0 ? ['', ...lines.map(inert)] : [];
}

function tallyLines(report: Report): string[] {
  const gap = report.entries.length > 0 ? [''] : [];
  if (report.of === 'base') return [...gap, `Against ${inert(report.base)}, ${tally(report)}`];
  if (report.of === 'replay' && report.shard) return [...gap, `Shard ${report.shard}, ${tally(report)}`];
  return report.entries.length > 1 ? [...gap, tally(report)] : [];
}
