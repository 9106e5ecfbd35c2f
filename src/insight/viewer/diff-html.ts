import { formatText } from '../../review/reports/text.js';
import { type DiffEntry, diffView } from './diff-view.js';
import { pageHtml } from './page.js';

/** Diffs as one file that needs no server or network. Where scripts are blocked, it shows them as text. */
export function formatHtml(entries: DiffEntry[]): string {
  const drifted = entries.filter(({ diff }) => diff.verdict === 'drift');
  // Among many runs, the steps of those that did not drift would be most of the file.
  const diffs = entries
    .map(diffView)
    .map((view) => (entries.length > 1 && view.verdict === 'same' ? { ...view, rows: [] } : view));
  return pageHtml({
    title: `agenttel diff: drift in ${drifted.length} of ${entries.length}`,
    embedded: { kind: 'diffs', diffs },
    fallback: entries.map(({ diff, label }) => formatText(diff, label)).join('\n\n'),
  });
}
