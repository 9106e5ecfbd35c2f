import { inertJson } from '../../platform/terminal.js';
import { type Entry, hasDiff, type Report } from './report.js';

/** A run that could not be read or replayed has no verdict, so it is left to standard error and the exit status. */
export function formatJson({ of, entries }: Report): string {
  if (of === 'pair') return inertJson(entries.find(hasDiff)?.diff ?? null);
  const rows = entries.flatMap(rowOf);
  return rows.length === 0 && entries.length > 0 ? '' : inertJson(rows);
}

function rowOf(entry: Entry): object[] {
  if (entry.state === 'error') return [];
  const { run_id, agent, path } = entry;
  if (hasDiff(entry)) return [{ run_id, agent, path, ...entry.diff, updated: entry.updated, replaces: entry.replaces }];
  const totals =
    entry.state === 'added' ? { before: null, after: entry.totals } : { before: entry.totals, after: null };
  return [{ run_id, agent, path, verdict: entry.state, changes: [], unchecked: [], notices: [], totals }];
}
