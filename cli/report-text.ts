import type { ColumnKind, Panel, Report } from '../src/insight/analytics/report.js';
import { valueText } from '../src/insight/analytics/values-text.js';
import { count, type Paint } from '../src/platform/terminal.js';
import { gridLines } from './grid.js';

const SHOWN_ROWS = 12;
const CELL_WIDTH = 48;
const LEFT_ALIGNED: ColumnKind[] = ['text', 'run', 'time'];

export function formatReportText(report: Report, paint: Paint, full = false): string {
  const period = `${report.since ? `from ${valueText(report.since, 'time')} ` : ''}up to ${valueText(report.at, 'time')} UTC`;
  const unpriced = `Costs leave out ${count(report.unpriced_calls, 'unpriced call')}. Those with token counts need a price in agenttel.yml.`;
  const lines = [`${count(report.runs, 'run')} ${period}`, ...(report.unpriced_calls > 0 ? [unpriced] : [])];
  const shown = new Set<string>();
  for (const { title, panels: ids } of report.dashboards) {
    lines.push('', paint('cyan', `== ${title} ==`));
    for (const id of ids) {
      const panel = report.panels.find((candidate) => candidate.id === id);
      if (panel && !shown.has(id)) lines.push('', ...panelLines(panel, paint, full));
      shown.add(id);
    }
  }
  return lines.join('\n');
}

function panelLines(
  { title, description, columns, rows, bucket_ms, truncated }: Panel,
  paint: Paint,
  full: boolean,
): string[] {
  const heading = [paint('bold', title), paint('dim', description)];
  if (rows.length === 0) return [...heading, 'None in this period.'];
  const shown = full ? rows : bucket_ms ? rows.slice(-SHOWN_ROWS) : rows.slice(0, SHOWN_ROWS);
  const grid = gridLines(
    {
      headings: columns.map(({ label }) => (label === 'Period' && bucket_ms ? periodHeading(bucket_ms) : label)),
      rows: shown.map(({ values }) => columns.map(({ key, kind }) => valueText(values[key], kind))),
      rightAligned: columns.map(({ kind }) => !LEFT_ALIGNED.includes(kind)),
      cellWidth: full ? undefined : CELL_WIDTH,
    },
    paint,
  );
  const hidden = rows.length - shown.length;
  const notes = [
    hidden > 0 && `--full adds ${count(hidden, bucket_ms ? 'earlier row' : 'more row')}.`,
    truncated && `Rows after the first ${rows.length} are left to \`agenttel query\`.`,
  ].filter(Boolean);
  return [...heading, ...grid, ...(notes.length > 0 ? [paint('dim', notes.join(' '))] : [])];
}

function periodHeading(ms: number): string {
  const hours = ms / 3_600_000;
  return `Period (${hours < 1 ? `${ms / 60_000}m` : hours < 24 ? `${hours}h` : `${hours / 24}d`})`;
}
