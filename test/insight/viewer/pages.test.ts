import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { diffTrajectories } from '../../../src/format/diff/diff.js';
import { formatHtml } from '../../../src/insight/viewer/diff-html.js';
import { project } from '../../support/project.js';
import { inChromium, textOf, textsOf } from './browser.js';
import { longRun, orderRun, scriptedRun, spanId, thrown } from './scripted-runs.js';
import { served } from './served.js';

const SELECTED = '[aria-current=true]';
const three = () => [
  orderRun('first'),
  orderRun('second', { at: '2026-01-16T10:00:00Z', order: '41', question: 'Where is order 42?', tags: ['staging'] }),
  scriptedRun({ id: 'third', agent: 'billing', at: '2026-01-17T10:00:00Z', question: 'Refund me' })
    .model({ text: 'Hm', priced: false })
    .end(thrown('card declined')),
];
const listed = (page) =>
  expect.poll(() => page.locator('.run-row a').evaluateAll((links) => links.map((link) => link.title)), {
    timeout: 20_000,
  });
const inSight = (page, selector) =>
  expect.poll(
    () =>
      page.locator(selector).evaluate((element) => {
        const { top, bottom } = element.getBoundingClientRect();
        return top > 0 && bottom <= innerHeight;
      }),
    { timeout: 20_000 },
  );

inChromium('the viewer', (visit) => {
  test('the list is searched, filtered and sorted, and its address restores it', async () => {
    const page = await visit((await served(three())).url);
    await listed(page).toEqual(['third', 'second', 'first']);
    await textOf(page, `.run-row${SELECTED} > :last-child`).toBe('unknown');
    await page.keyboard.press('/');
    await page.keyboard.type('DECLINED card');
    await listed(page).toEqual(['third']);
    await page.getByLabel('Agent').selectOption('support');
    await page.getByText('Clear the search and filters').click();
    await page.getByLabel('Tag', { exact: true }).selectOption('staging');
    await listed(page).toEqual(['second']);
    await page.getByLabel('Tag', { exact: true }).selectOption('');
    await page.getByLabel('Status').selectOption('success');
    await page.getByRole('button', { name: 'started' }).click();
    await page.reload();
    await listed(page).toEqual(['first', 'second']);
  });

  test('the keyboard alone leads from the list through a run and back', async () => {
    const page = await visit(`${(await served(three())).url}#/runs?agent=support`);
    await listed(page).toEqual(['second', 'first']);
    for (const key of ['j', 'Enter']) await page.keyboard.press(key);
    await textOf(page, '.heading code').toBe('first');
    for (const key of 'jjj') await page.keyboard.press(key);
    await page.keyboard.press('ArrowDown');
    await textOf(page, '.inspector').toMatch(/list_orders.*Arguments\s+customer: 7.*Result\s+0: "41"/s);
    await page.keyboard.press('2');
    await textOf(page, `.span-row${SELECTED} .cover`).toBe('tool_call list_orders');
    for (const key of ['Home', 'ArrowLeft']) await page.keyboard.press(key);
    await textsOf(page, '.span-row .cover').toEqual(['invoke_agent support']);
    await page.keyboard.press('u');
    await listed(page).toEqual(['second', 'first']);
  });

  test('a held key keeps moving, without changing the address faster than a browser allows', async () => {
    const page = await visit(`${(await served([longRun('long', 300)])).url}#/run/long?tab=spans`);
    await page.locator('.span-row').first().waitFor();
    const writes = await page.evaluate(async () => {
      let count = 0;
      history.replaceState = new Proxy(history.replaceState, {
        apply: (write, self, values) => ++count && write.apply(self, values),
      });
      for (let press = 0; press <= 250; press++) {
        dispatchEvent(new KeyboardEvent('keydown', { key: 'j' }));
        await Promise.resolve();
      }
      return count;
    });
    expect(writes).toBe(1);
    await expect.poll(() => page.url(), { timeout: 20_000 }).toContain(`span=${spanId(250)}`);
  });

  test('an event leads to its span, and the span to its step', async () => {
    const page = await visit(`${(await served(three())).url}#/run/first?tab=logs&only=app`);
    await textOf(page, '.log-row:not(.head)').toContain('reading the database');
    await page.getByLabel('Source').selectOption('agenttel');
    await textOf(page, '.log-row:not(.head)').toContain(
      'agenttel.anomaly.detected operation="lookup_order" z_score=4.2',
    );
    await page.getByRole('link', { name: 'tool_call lookup_order' }).click();
    await textOf(page, `.span-row${SELECTED} .cover`).toBe('tool_call lookup_order');
    // Three calls of 800 ms and two of 200 come before it, in a run of 3,800.
    const bar = await page
      .locator(`${SELECTED} .span-bar`)
      .evaluate(({ style }) => [style.left, style.width].map(Number.parseFloat));
    expect(bar).toEqual([expect.closeTo((100 * 2800) / 3800), expect.closeTo((100 * 200) / 3800)]);
    await textsOf(page, '.span-log b').toEqual(['agent.tool_completed', 'console', 'agenttel.anomaly.detected']);
    await page.getByRole('link', { name: 'Step 6' }).click();
    await textOf(page, `.card${SELECTED} b`).toBe('lookup_order');
  });

  test('a result that is JSON as text is shown as a tree, unless that would round a number', async () => {
    const run = scriptedRun({ id: 'one' })
      .tool('a', {}, { result: '{"seat": 14}' })
      .tool('b', {}, { result: '{"id": 12345678901234567891}' });
    const page = await visit(`${(await served([run.end()])).url}#/run/one?step=1`);
    await textOf(page, '.inspector').toMatch(/JSON text \{1\}\s+seat: 14/);
    await page.keyboard.press('j');
    await textOf(page, '.inspector').toContain('12345678901234567891');
  });

  test('tokens and cost are summed by model', async () => {
    const page = await visit(`${(await served(three())).url}#/run/first?tab=usage`);
    await textsOf(page, '.panel > table td').toEqual(['gpt-4o', '4', '4,000', '600', '–', '400', '–', '$0.0120']);
    expect(await page.locator('.chart canvas').count()).toBe(2);
  });

  test('a run with spans and no steps opens at its spans', async () => {
    const events = [{ name: 'blocked', time: '2026-01-15T10:00:00.010Z' }];
    const run = scriptedRun({ id: 'spans', imported: { format: 'otlp' } }).span(
      spanId(1),
      'agenttel.agentic.guardrail',
      5,
      9,
      { attributes: { 'agenttel.agentic.guardrail.name': 'pii' }, events },
    );
    const page = await visit(`${(await served([run.end()])).url}#/run/spans`);
    await page.getByRole('button', { name: 'guardrail pii' }).click();
    await textsOf(page, '.span-log b').toEqual(['blocked']);
  });

  test('an import with no timing is not dated 1970 or said to take 0 ms, and its replay command asks for a module', async () => {
    const header = { id: 'untimed', at: new Date(0).toISOString(), imported: { format: 'tau-bench' } };
    const run = scriptedRun(header).model({ text: 'Hello.', ms: 0 });
    const { url } = await served([run.end()]);
    const page = await visit(url);
    await textOf(page, '.run-row:not(.head)').toMatch(/no date\s+1\s+–\s+1,100/);
    await page.keyboard.press('Enter');
    await textOf(page, '.inspector .facts code').toBe('agenttel replay untimed --module <file>');
    await textOf(page, '.stat:has-text("Time") b').toBe('–');
    await textOf(page, 'main').not.toContain('1970');
    await page.goto(`${url}#/run/untimed?step=1`);
    await textOf(page, '.inspector .facts').toMatch(/^Time\s+–\s+Request/);
  });

  test('two marked runs are compared, the older first', async () => {
    const page = await visit(`${(await served(three())).url}#/runs?agent=support`);
    await listed(page).toEqual(['second', 'first']);
    for (const key of 'xjxc') await page.keyboard.press(key);
    await textOf(page, `.change${SELECTED} h3`).toContain('step 6: tool arguments changed in lookup_order args[0].id');
    await textsOf(page, `.change${SELECTED} :is(del, ins)`).toEqual(['42', '41']);
    await page.getByRole('button', { name: 'Show 4 steps with no change' }).click();
    await textsOf(page, '.cell:first-child .number').toHaveLength(7);
  });

  test('a diff opens at its first cause, however far down that is', async () => {
    const run = (id, last) => {
      const steps = scriptedRun({ id });
      for (let page = 0; page < 3; page++) steps.tool('read', { page }, { result: 'line\n'.repeat(20) });
      return steps.tool('pay', { amount: last }, { result: 1 }).end();
    };
    const { url } = await served([run('a', 1), run('b', 2)]);
    await inSight(
      await visit(`${url}#/diff/a/b`, { viewport: { width: 1200, height: 500 } }),
      `.change${SELECTED}`,
    ).toBe(true);
  });

  test('a link into a 2,000-step run shows that step, and only what is near the view is drawn', async () => {
    const page = await visit(`${(await served([longRun('long', 2000)])).url}#/run/long?step=1500`);
    await inSight(page, `.card${SELECTED}`).toBe(true);
    await textOf(page, `.card${SELECTED}`).toContain('Page 750 says');
    expect(await page.locator('.card').count()).toBeLessThan(200);
    await page.locator('.cards').evaluate((cards) => cards.scrollTo(0, 0));
    await textOf(page, '[aria-label="Step 2"]').toContain('Page 1 says');
    await page.keyboard.press('2');
    await inSight(page, `.span-row${SELECTED}`).toBe(true);
    expect(await page.locator('.span-row').count()).toBeLessThan(100);
  });

  test('of 10,000 runs, only those in sight are drawn, and the last can be reached', async () => {
    const runs = Array.from({ length: 10_000 }, (_, index) =>
      scriptedRun({ id: `run-${index}`, at: new Date(index * 1000).toISOString() }).end(),
    );
    const files = Object.fromEntries(
      runs.map(({ header, lines }) => [
        `trajectories/${header.run_id}.jsonl`,
        lines.map((line) => JSON.stringify(line)).join('\n'),
      ]),
    );
    const page = await visit((await served([], { files })).url);
    await expect
      .poll(() => page.locator('.toolbar [role=status]').innerText(), { timeout: 120_000 })
      .toBe('10,000 runs');
    await page.keyboard.press('End');
    await inSight(page, '[title=run-0]').toBe(true);
    expect(await page.locator('.run-row').count()).toBeLessThan(100);
  }, 180_000);

  test('the theme follows the system until it is switched, and the choice is kept', async () => {
    const page = await visit((await served()).url, { colorScheme: 'dark' });
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(17, 19, 24)');
    await page.getByRole('button', { name: 'Theme' }).click();
    await page.reload();
    expect(await background()).toBe('rgb(245, 246, 248)');
  });

  test('where there is nothing to show, the page says why and what to do', async () => {
    const { url, folder, close } = await served();
    const page = await visit(url);
    await textOf(page, '.empty').toMatch(/No runs yet.*trajectories.*agent\(\)/s);
    await page.goto(`${url}#/run/nothing`);
    await textOf(page, '.empty').toContain('No run "nothing" is in trajectories');
    folder.write({ 'trajectories/nothing.jsonl': '<<<<<<< HEAD\n' });
    await page.getByRole('button', { name: 'Try again' }).click();
    await textOf(page, '.empty').toContain('line 1: it is a merge conflict marker');
    await close();
    await page.getByRole('button', { name: 'Try again' }).click();
    await textOf(page, '.empty').toContain('Start it again with agenttel view');
  });

  test('a diff file opens at the first run that drifted, and is text where scripts are blocked', async () => {
    const [first, second] = three();
    const entry = (label, after) => ({ label, diff: diffTrajectories(first, after), before: first, after });
    const folder = project({ 'diff.html': formatHtml([entry('steady', first), entry('moved', second)]) });
    const { href } = pathToFileURL(join(folder.path, 'diff.html'));
    const page = await visit(href);
    await textsOf(page, `.change${SELECTED} :is(del, ins)`).toEqual(['42', '41']);
    await page.getByRole('link', { name: 'steady' }).click();
    await textOf(page, 'h1 .badge').toBe('same');
    await textOf(await visit(href, { javaScriptEnabled: false }), 'body').toMatch(
      /steady: same.*moved: drift, 1 change/s,
    );
    expect(folder.read('diff.html')).toMatch(/Copyright.*Jason Miller.*Copyright.*Leon Sorokin/s);
  });
});
