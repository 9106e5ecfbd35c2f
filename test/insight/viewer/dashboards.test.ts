import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { buildReport } from '../../../src/insight/analytics/report.js';
import { timePlot } from '../../../src/insight/viewer/browser/dashboards/series.js';
import { formatReportHtml } from '../../../src/insight/viewer/report-html.js';
import { PACKAGE, project, ROOT } from '../../support/project.js';
import { inChromium, textOf, textsOf } from './browser.js';
import { orderRun } from './scripted-runs.js';
import { save, served } from './served.js';

const runs = () => [
  orderRun('first'),
  orderRun('second', { at: '2026-01-18T10:00:00Z' }),
  orderRun('third', { at: '2026-01-18T11:00:00Z', model: 'gpt-4o-mini' }),
];
const panel = (title) => `.panel[aria-label="${title}"]`;

test.each([
  ['count', [5, 0, 0, 7]],
  ['ratio', [5, null, null, 7]],
])('a line of a %s does not pass over periods with no row', (kind, values) => {
  const rows = [
    ['2026-01-01', 5],
    ['2026-01-09', 7],
  ].map(([period, y]) => ({ values: { period, y }, run_ids: [] }));
  const { plot } = timePlot(
    { rows, columns: [{ key: 'y', label: 'Y', kind }], bucket_ms: 86_400_000 },
    { type: 'line', x: 'period', y: ['y'] },
  );
  expect(plot.x.map((seconds) => new Date(seconds * 1000).getUTCDate())).toEqual([1, 2, 8, 9]);
  expect(plot.series).toEqual([{ label: 'Y', values }]);
});

test.each([
  [['1970-01-01', '2026-01-08', '2026-01-09'], ['2026-01-08', '2026-01-09'], true],
  [['1970-01-01'], ['1970-01-01'], false],
])('undated imports do not stretch a chart: of %j it draws %j', (days, drawn, omitted) => {
  const rows = days.map((period) => ({ values: { period, y: 1 }, run_ids: [] }));
  const { plot, omitsUndated } = timePlot(
    { rows, columns: [{ key: 'y', label: 'Y', kind: 'count' }], bucket_ms: 86_400_000 },
    { type: 'bar', x: 'period', y: ['y'] },
  );
  expect(plot.x.map((seconds) => new Date(seconds * 1000).toISOString().slice(0, 10))).toEqual(drawn);
  expect(omitsUndated).toBe(omitted);
});

inChromium('the dashboards', (visit) => {
  test('draw every panel of the report, and a row, a bar and a point lead to their runs', async () => {
    const { url } = await served(runs());
    const page = await visit(`${url}#/dashboards?at=2026-03-01`);
    await page.getByRole('link', { name: 'Show all time' }).click();
    const report = await buildReport();
    for (const { title, panels } of report.dashboards.toReversed()) {
      await page.getByRole('link', { name: title, exact: true }).click();
      await textsOf(page, '.panel > h2').toEqual(panels.map((id) => report.panels.find((one) => one.id === id).title));
    }
    await textsOf(page, `${panel('Overview')} .stat b`).toEqual([
      '3',
      '100%',
      '12',
      expect.stringMatching(/^\$0\.0/),
      '0',
    ]);

    await page.locator(panel('Top 10 models')).getByRole('button', { name: 'gpt-4o 8' }).click();
    await textOf(page, '.toolbar [role=status]').toBe('2 of 3 runs');
    await page.goBack();
    await page.locator(panel('Top 10 models')).getByText('2 rows').click();
    await page.getByRole('cell', { name: 'gpt-4o-mini' }).click();
    await textOf(page, '.heading code').toBe('third');
    await page.goBack();
    await page.locator(`${panel('Request volume')} .u-over`).click({ position: { x: 30, y: 30 } });
    await textOf(page, '.heading code').toBe('first');
  }, 180_000);

  test('a report file draws its charts with no server, and a row names its runs', async () => {
    const { folder } = await served(runs());
    folder.write({ 'report.html': formatReportHtml(await buildReport({ dashboard: 'executive' })) });
    const page = await visit(pathToFileURL(join(folder.path, 'report.html')).href);
    await page.locator(panel('Top 10 models')).getByRole('button', { name: 'gpt-4o-mini' }).click();
    await textOf(page, '.ids').toMatch(/: third$/);
    expect(await page.locator(`${panel('Request volume')} canvas`).count()).toBe(1);
  });

  test('say how to add DuckDB where it is missing, and the other pages work', async () => {
    const folder = project();
    save(folder, orderRun('first'));
    const copy = join(folder.path, 'node_modules/agenttel');
    rmSync(copy);
    mkdirSync(join(copy, 'node_modules'), { recursive: true });
    for (const name of ['dist', 'package.json']) cpSync(join(PACKAGE, name), join(copy, name), { recursive: true });
    for (const name of readdirSync(join(ROOT, 'node_modules')).filter((name) => name !== '@duckdb')) {
      symlinkSync(join(ROOT, 'node_modules', name), join(copy, 'node_modules', name), 'junction');
    }
    const command = folder.start(process.execPath, [join(copy, 'dist/cli/main.js'), 'view', '--port', '0'], {
      NODE_PATH: '',
    });
    onTestFinished(() => command.child.kill());
    await expect.poll(() => command.stdout, { timeout: 40_000 }).toContain('http');
    const page = await visit(`${command.stdout.trim()}#/dashboards`);
    await textOf(page, '.empty').toMatch(/need DuckDB.*npm install .*@duckdb\/node-api/s);
    await page.getByRole('link', { name: 'All runs' }).click();
    await textOf(page, '.toolbar [role=status]').toBe('1 run');
  });
});
