import type { Totals } from '../../format/trajectory/run.js';
import { dollars } from '../../platform/terminal.js';
import { code, tableRow } from './markdown-text.js';
import { type Entry, hasDiff } from './report.js';
import { causeKey } from './shared-causes.js';

const MAX_CAUSES = 4;
const RESULTS: Record<Entry['state'], string> = {
  error: '⚠️ error',
  drift: '❌ drift',
  removed: '➖ removed',
  updated: '✏️ updated',
  added: '➕ added',
  same: '✅ same',
};

type Sides = { before?: Totals; after?: Totals };

/** What a reviewer must see comes first. */
export function byUrgency(entries: Entry[]): Entry[] {
  return Object.keys(RESULTS).flatMap((state) => entries.filter((entry) => entry.state === state));
}

export const TABLE_HEAD = `${tableRow(['Run', 'Result', 'Cause', 'Tokens', 'Cost'])}\n| --- | --- | --- | ---: | ---: |`;

/** `numbers` gives the number under which the comment states each cause. */
export function runRow(entry: Entry, numbers: Map<string, number>): string {
  const causes = hasDiff(entry) ? [...new Set(entry.diff.changes.map((change) => numbers.get(causeKey(change))))] : [];
  const listed = causes.slice(0, MAX_CAUSES).join(', ') + (causes.length > MAX_CAUSES ? ', …' : '');
  const sides = sidesOf(entry);
  const deltas = sides ? [tokenDelta([sides]), costDelta([sides])] : ['', ''];
  return tableRow([code(entry.label, 100), resultOf(entry), listed, ...deltas]);
}

function resultOf(entry: Entry): string {
  if (entry.state !== 'same' || entry.diff.unchecked.length === 0) return RESULTS[entry.state];
  return `${entry.diff.passed ? '⚠️' : '❌'} same, ${entry.diff.unchecked.length} unchecked`;
}

/** Over the runs that are on both sides, since one more test does not make an agent dearer. */
export function totalsSentence(entries: Entry[]): string {
  const all = entries.filter(hasDiff).flatMap((entry) => sidesOf(entry) ?? []);
  return all.length > 0 ? ` Tokens ${tokenDelta(all)}, cost ${costDelta(all)}.` : '';
}

function sidesOf(entry: Entry): Sides | undefined {
  if (entry.state === 'error') return undefined;
  if (!hasDiff(entry)) return entry.state === 'added' ? { after: entry.totals } : { before: entry.totals };
  const unfinished = entry.diff.changes.some(({ kind, after }) => kind === 'status' && after === 'incomplete');
  return unfinished ? undefined : entry.diff.totals;
}

function tokenDelta(all: Sides[]): string {
  return delta(
    all,
    (totals) => totals.input_tokens + totals.output_tokens,
    (tokens) => tokens.toLocaleString('en-US'),
  );
}

function costDelta(all: Sides[]): string {
  if (all.some(({ before, after }) => before?.unpriced_calls || after?.unpriced_calls)) return 'unknown';
  // Two bare dollar signs on a line would be set as a formula.
  return code(delta(all, (totals) => totals.cost_usd ?? 0, dollars));
}

function delta(all: Sides[], read: (totals: Totals) => number, show: (value: number) => string): string {
  const sum = (side: keyof Sides): number =>
    all.reduce((total, { [side]: totals }) => total + (totals ? read(totals) : 0), 0);
  const change = Number((sum('after') - sum('before')).toFixed(8));
  return `${show(sum('after'))} (${change === 0 ? '±0' : `${change > 0 ? '+' : '-'}${show(Math.abs(change))}`})`;
}
