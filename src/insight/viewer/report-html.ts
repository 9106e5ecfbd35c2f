import type { Panel, Report } from '../analytics/report.js';
import { pageHtml } from './page.js';

/** A report as one file that needs no server or network. Where scripts are blocked, it shows the rows as text. */
export function formatReportHtml(report: Report): string {
  return pageHtml({
    title: `agenttel report: ${report.dashboards.map(({ title }) => title).join(', ')}`,
    embedded: { kind: 'report', report },
    fallback: report.panels.map(panelText).join('\n\n'),
  });
}

function panelText({ title, columns, rows }: Panel): string {
  const cells = rows.map(({ values }) => columns.map(({ key }) => JSON.stringify(values[key] ?? null)));
  return [title, ...[columns.map(({ label }) => label), ...cells].map((row) => row.join('\t'))].join('\n');
}
