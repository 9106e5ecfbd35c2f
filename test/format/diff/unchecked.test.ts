import { agent, diffRuns, effect, record, replay, tool } from 'agenttel';
import { XMLParser } from 'fast-xml-parser';
import { describe, expect, test } from 'vitest';
import { writeKeyPair } from '../../../src/review/evidence/keys.js';
import { repository, SHOP, shopWith } from '../../review/support.js';
import { ask, calling, configured, roundTrip, toolLoop } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';

const places = (diff) => diff.unchecked.map(({ kind, step }) => [kind, step]);
const FIND = [calling('find', { id: 'A-17' }), { text: 'Found.' }];

describe("the model's tool calls", () => {
  test.each([
    ['under its own name', () => tool('find', async () => 'shipped')],
    ['under another name', () => (input) => tool('orders.lookup', async () => 'shipped')(input.id)],
    ['by a sub-agent', () => agent('find', async () => 'shipped')],
  ])('leave nothing unchecked when answered %s', async (_, make) => {
    const { openai } = await provider(FIND);
    const { diff } = await roundTrip(() => toolLoop(openai, { find: make() }, 'Where?'));
    expect(diff).toMatchObject({ unchecked: [], passed: true });
  });

  test('are listed by name when no tool step answers, whatever other tools do', async () => {
    const { openai } = await provider(FIND);
    const audit = tool('audit', async () => true);
    const find = async () => (await audit('a lookup')) && 'shipped';
    const { diff } = await roundTrip(() => toolLoop(openai, { find }, 'Where?'));
    expect(diff.unchecked).toEqual([
      {
        kind: 'unwrapped_tool',
        step: 1,
        message: expect.stringMatching(/tool find\b.*wrapTools/),
        rule: 'find:unchecked.unwrapped_tool',
      },
    ]);
  });

  test('are listed when the run ends with one, unless it was forced to get JSON', async () => {
    const { openai } = await provider(() => calling('find', { id: 1 }));
    const tools = [{ type: 'function', function: { name: 'find' } }];
    const free = await roundTrip(() => ask(openai, 'Where?', { tools }));
    const forced = await roundTrip(() => ask(openai, 'Where?', { tools, tool_choice: tools[0] }));
    expect([places(free.diff), places(forced.diff)]).toEqual([[['unwrapped_tool', 1]], []]);
  });

  test('are listed when a forced one gets a result', async () => {
    const { openai } = await provider(FIND);
    const { diff } = await roundTrip(() => toolLoop(openai, { find: () => 1 }, 'Where?', { tool_choice: 'required' }));
    expect(places(diff)).toEqual([['unwrapped_tool', 1]]);
  });

  test('do not include a handoff', async () => {
    const { openai } = await provider([calling('transfer_to_billing', {}), { text: 'Paid.' }]);
    const offering = (name) => ({ tools: [{ type: 'function', function: { name } }] });
    const { diff } = await roundTrip(async () => {
      await ask(openai, 'Pay', offering('transfer_to_billing'));
      return ask(openai, 'Pay', offering('charge'));
    });
    expect(diff.unchecked).toEqual([]);
  });
});

test('a model call inside a tool or effect is listed once, by the outermost', async () => {
  const { openai } = await provider(() => ({ text: 'Short.' }));
  const inner = tool('inner', (text) => ask(openai, text));
  const summarise = tool('summarise', inner);
  const { diff } = await roundTrip(async () => [
    await summarise('a'),
    await summarise('b'),
    await effect('title', () => ask(openai, 'c')),
  ]);
  expect(diff.unchecked.map(({ rule }) => rule)).toEqual([
    'summarise:unchecked.inner_model',
    'title:unchecked.inner_model',
  ]);
});

test('what is not data is listed by its path, until a rule or the args option leaves it out', async () => {
  const send = tool('send', async () => true);
  const quiet = tool('quiet', async () => true, { args: (text) => [text] });
  const { run, subject, diff } = await roundTrip(async () => {
    await send('hello', { onDone() {}, signal: new AbortController().signal });
    await quiet('hello', () => {});
  });
  expect(diff.unchecked).toMatchObject([
    { kind: 'value', step: 1, message: expect.stringContaining('args[1].onDone') },
  ]);
  for (const rule of ['send:args[1]', 'send:unchecked.value', 'unchecked.value', 'unchecked'])
    expect((await replay(run, subject, { strict: true, ignore: [rule] })).diff.passed).toBe(true);
  for (const rule of ['quiet:unchecked.value', 'unchecked.host', 'send:args[0]'])
    expect((await replay(run, subject, { strict: true, ignore: [rule] })).diff.passed).toBe(false);
});

test('a credential among the arguments is matched by position, and that is listed', async () => {
  const signIn = tool('sign_in', async () => true);
  const { diff } = await roundTrip(() => signIn({ user: 'ann', password: 'q8Zr4LmX2vNc' }));
  expect(places(diff)).toEqual([['position', 1]]);
});

test('a session id that the run drew is compared, and not listed', async () => {
  const { url } = await serve((_, response) => response.end('ok'));
  const sending = (index) => async () => {
    const ids = [crypto.randomUUID(), crypto.randomUUID()];
    return (await fetch(url, { headers: { 'x-session-id': ids[index] } })).text();
  };
  const { run, diff } = await roundTrip(sending(0));
  expect([diff.unchecked, (await replay(run, agent('subject', sending(1)))).diff.verdict]).toEqual([[], 'drift']);
});

test('a changed prompt that is softened to a notice leaves its answer unchecked', async () => {
  const { openai } = await provider([{ text: 'Yes.' }]);
  const run = await record(agent('subject', () => ask(openai, 'One?')));
  const edited = agent('subject', () => ask(openai, 'Two?'));
  expect(places((await replay(run, edited)).diff)).toEqual([]);
  expect(places((await replay(run, edited, { severity: { message: 'notice' } })).diff)).toEqual([['other_request', 1]]);
});

test('another host is listed, unless the call is to a model', async () => {
  const [first, second] = await Promise.all([1, 2].map(() => serve((_, response) => response.end('ok'))));
  const calls = (server) => agent('subject', async () => (await fetch(`${server.url}/refund`)).text());
  expect(places((await replay(await record(calls(first)), calls(second))).diff)).toEqual([['host', 1]]);

  const models = await Promise.all([1, 2].map(() => provider([{ text: 'Yes.' }])));
  const [one, other] = models.map(({ openai }) => agent('subject', () => ask(openai, 'One?')));
  expect(places((await replay(await record(one), other)).diff)).toEqual([]);
});

test('the setting makes replays strict, an option overrides it, and a diff of two runs is not', async () => {
  configured({ replay: { strict: true } });
  const subject = agent('subject', () => tool('send', () => true)(() => {}));
  const run = await record(subject);
  const { diff, run: replayed } = await replay(run, subject);
  expect([diff.verdict, diff.passed]).toEqual(['same', false]);
  expect((await replay(run, subject, { strict: false })).diff.passed).toBe(true);
  expect(diffRuns(run, replayed).passed).toBe(true);
});

test('every format lists an entry once for all runs, --strict fails on it, and evidence warns', async () => {
  const source = SHOP.replace('price(item)', "price(item, item === 'cup' ? 1 : () => {})");
  const { folder } = await shopWith(['bell', 'book', 'cup'], { 'shop.mjs': source });
  const times = (text) => text.split('args[1] (function)').length - 1;
  const formats = ['markdown', 'github', 'junit', 'json', 'html'];
  const reports = formats.flatMap((format) => ['--report', `${format}=out/${format}`]);

  const strict = await folder.agenttel(['replay', '--all', '--strict', ...reports]);
  expect([strict.status, times(strict.stdout)]).toEqual([1, 1]);
  expect(strict.stdout).toContain('3 runs: 3 same; 2 have values that could not be compared.');
  expect(strict.stdout).toContain('"price:unchecked.value"');
  const [markdown, github, junit, json, html] = formats.map((format) => folder.read(`out/${format}`));
  expect([times(markdown), times(github), times(html) > 0]).toEqual([1, 1, true]);
  expect(markdown).toContain('❌ No drift, but 2 runs not fully checked');
  expect(github).toMatch(/^::error .*unchecked in 2 runs/);
  expect(new XMLParser({ ignoreAttributes: false }).parse(junit).testsuites['@_failures']).toBe('2');
  expect(JSON.parse(json).map(({ verdict, unchecked }) => [verdict, unchecked.length])).toEqual([
    ['same', 1],
    ['same', 1],
    ['same', 0],
  ]);

  const lenient = await folder.agenttel('replay --all');
  expect([lenient.status, times(lenient.stdout)]).toEqual([0, 1]);

  writeKeyPair(`${folder.path}/ci`);
  folder.write({ '.gitignore': 'node_modules\nci.key\nout\n' });
  repository(folder);
  const evidence = await folder.agenttel('evidence create --key ci.key --release 1 --out out/evidence.json');
  expect([evidence.status, evidence.stdout]).toEqual([
    0,
    expect.stringMatching(/^WARNED.*2 same but not fully checked/),
  ]);
  expect((await folder.agenttel('evidence verify out/evidence.json --trust ci.pub')).status).toBe(0);

  await folder.agenttel('init');
  expect((await folder.agenttel('replay --all')).status).toBe(1);
});

test('after --update, the answers that were recorded for another request stay listed', async () => {
  const { folder } = await shopWith(['bell']);
  folder.edit('shop.mjs', 'price(item)', 'price(item.toUpperCase())');
  expect((await folder.agenttel('replay latest --update')).status).toBe(0);
  const { status, stdout } = await folder.agenttel('replay latest --strict');
  expect([status, stdout]).toEqual([1, expect.stringMatching(/same, 1 unchecked.*step 1: .* for another request/s)]);
});
