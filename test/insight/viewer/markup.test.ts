import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { diffTrajectories } from '../../../src/format/diff/diff.js';
import { assemble } from '../../../src/format/trajectory/trajectory.js';
import { buildReport } from '../../../src/insight/analytics/report.js';
import { formatHtml } from '../../../src/insight/viewer/diff-html.js';
import { formatReportHtml } from '../../../src/insight/viewer/report-html.js';
import { inChromium, textOf } from './browser.js';
import { scriptedRun, spanId, thrown } from './scripted-runs.js';
import { served } from './served.js';

const markup = (field) => `${field}:"'></script></title></pre><!--<x-planted><img src=planted onerror=alert(1)>`;
/** Fields that the format limits to fixed words, ids or times, and the id that ties lines together. */
const FIXED = /^(type|\$type|role|run_id|started_at|timestamp|time|status|kind|api|(parent_)?span_id|state_hash)$/;

/** A run with markup in every field that takes text, and in the keys of its free-form objects. */
function planted(id, edit = '') {
  const object = { [markup('key')]: `value${edit}` };
  const http = { method: 'm', url: 'u', path: 'p', query: object, headers: object, body: { text: 't' } };
  const { lines } = scriptedRun({
    id,
    tags: ['t'],
    deployment: object,
    metadata: object,
    module: 'm',
    replay_of: edit ? 'r' : undefined,
    imported: { format: 'f', lacks: 'l' },
    system: `s${edit}`,
  })
    .uses('tool', object, object)
    .tool('failing', {}, thrown('e'))
    .model({ text: `t${edit}` })
    .tool('request', {}, { result: 1 })
    .span(spanId(9), 's', 0, 5, {
      status: 'error',
      status_message: 'm',
      attributes: object,
      events: [{ name: 'e', time: '2026-01-15T10:00:00Z', attributes: object }],
    })
    .log('e', { message: 'm' })
    .line({ type: 'notice', kind: 'k', message: 'm' })
    .line({ type: 'refusal', call: 'c', site: 's', after_step: 1 })
    .end({ output: object, ...thrown('e') });
  Object.assign(
    lines.findLast(({ type }) => type === 'step'),
    {
      role: 'http',
      action: { name: 'n', ...http },
      observation: { status: 500, headers: object, body: { text: 't' } },
    },
  );
  const plant = (key, value) => (typeof value === 'string' && !FIXED.test(key) ? markup(key) + value : value);
  const run = JSON.parse(JSON.stringify(lines, plant));
  run.splice(-1, 0, {
    type: 'log',
    timestamp: '2026-01-15T10:00:01Z',
    level: markup('level'),
    event: `agenttel.${markup('event')}`,
    body: object,
  });
  return assemble(run);
}

/** Unfolds everything, and expects the markup as text and nowhere as an element. */
async function expectInert(page, ...fields) {
  await page.locator('main > :not(.loading)').first().waitFor();
  await page.locator('.loading').waitFor({ state: 'detached' });
  const unfold = () =>
    page.locator('details:not([open])').evaluateAll((all) => all.map((one) => one.setAttribute('open', '')).length);
  while ((await unfold()) > 0) await page.evaluate(() => new Promise(requestAnimationFrame));
  for (const field of fields)
    await expect.poll(() => page.locator('#app').textContent(), { timeout: 20_000 }).toContain(markup(field));
  expect(await page.locator('x-planted, img, #app script').count()).toBe(0);
}

inChromium('markup in every recorded field', (visit) => {
  test('is text on every page', async () => {
    const { url } = await served([planted('a'), planted('b', ' edited')]);
    const page = await visit(url);
    for (const [address, ...fields] of [
      ['runs', 'agent', '0', 'message'],
      ['run/a', 'agent', 'format', 'lacks', 'module', 'conversation_id', 'key', 'call', 'site', 'content', 'text'],
      ['run/a?step=1', 'name', 'model', 'finish_reason', 'url', 'content', 'key'],
      ...[2, 3, 4].map((step) => [`run/a?step=${step}`, 'name', 'event']),
      ['run/a?step=5', 'method', 'url', 'text'],
      [`run/a?tab=spans&span=${spanId(9)}`, 'name', 'status_message', 'trace_id', 'key'],
      ['run/a?tab=logs&log=1', 'level', 'event', 'message', 'key'],
      ['run/a?tab=usage', 'model'],
      ['diff/a/b', 'name', 'content', 'key'],
      ['dashboards/executive?since=all', 'model'],
      ['dashboards/devops?since=all', 'model'],
      ['dashboards/finops?since=all', 'model'],
      ['dashboards/developer?since=all', 'agent', 'event'],
      [`run/${encodeURIComponent(markup('address'))}`, 'address'],
    ]) {
      await page.goto('about:blank');
      await page.goto(`${url}#/${address}`);
      await expectInert(page, ...fields);
    }
  }, 180_000);

  test('is text in the files for CI, with scripts and without', async () => {
    const [before, after] = [planted('a'), planted('b', ' edited')];
    const { folder } = await served([before, after]);
    const entry = { label: markup('label'), diff: diffTrajectories(before, after), before, after };
    folder.write({ 'diff.html': formatHtml([entry, entry]), 'report.html': formatReportHtml(await buildReport()) });
    for (const [file, field] of [
      ['diff.html', 'label'],
      ['report.html', 'model'],
    ]) {
      const { href } = pathToFileURL(join(folder.path, file));
      await expectInert(await visit(href), field);
      const plain = await visit(href, { javaScriptEnabled: false });
      await textOf(plain, '#app').toContain('</pre><!--<x-planted>');
      expect(await plain.locator('x-planted, img').count()).toBe(0);
    }
  }, 180_000);
});
