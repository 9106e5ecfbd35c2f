import { agent, record, replay, tool } from 'agenttel';
import OpenAI from 'openai';
import { expect, test, vi } from 'vitest';
import { ask, calling, drift, expectFaithful, kinds, roundTrip, toolLoop } from '../../support/runs.js';
import { provider } from '../../support/servers.js';

const echo = ({ body }) => ({ text: `re: ${body.messages.at(-1).content.slice(0, 20)}` });

test('two calls that swap places each get their own answer', async () => {
  const { openai } = await provider(echo);
  const { diff, run } = await drift(
    async () => ({ a: await ask(openai, 'a'), b: await ask(openai, 'b') }),
    async () => ({ b: await ask(openai, 'b'), a: await ask(openai, 'a') }),
  );
  expect([run.output, kinds(diff)]).toEqual([{ a: 're: a', b: 're: b' }, ['step_reordered']]);
  expect(diff.notices.map((notice) => notice.kind)).toContain('order');
});

test('parallel calls that start in another order are no drift', async () => {
  const { openai } = await provider(echo);
  const { diff } = await drift(
    () => Promise.all([ask(openai, 'a'), ask(openai, 'b')]),
    async () => (await Promise.all([ask(openai, 'b'), ask(openai, 'a')])).reverse(),
  );
  expect(diff.verdict).toBe('same');
});

test('equal requests get their answers in order, and one more is drift', async () => {
  const { openai } = await provider([{ text: 'A' }, { text: 'B' }, { text: 'C' }]);
  const seen = [];
  const asking = (times) => async () => {
    for (let n = 0; n < times; n++) seen.push(await ask(openai, 'same').catch(() => 'failed'));
    return ask(openai, 'other');
  };
  const { diff, run } = await drift(asking(2), asking(3));
  expect([seen, run.output]).toEqual([['A', 'B', 'A', 'B', 'failed'], 'C']);
  expect(diff.changes).toMatchObject([{ kind: 'step_added', step: 3 }]);
});

test('one word in a 50 KB request is one change with a short excerpt', async () => {
  const { openai } = await provider(echo);
  const text = Array.from({ length: 7000 }, (_, n) => `word${n}`).join(' ');
  const { diff } = await drift(
    () => ask(openai, text),
    () => ask(openai, text.replace('word3500', 'changed')),
  );
  expect(diff.changes).toMatchObject([
    {
      step: 1,
      kind: 'message',
      path: 'messages[0].content',
      excerpt: expect.stringContaining('word3499 [-word3500-]{+changed+} word3501'),
    },
  ]);
  expect(JSON.stringify(diff.changes).length).toBeLessThan(700);
});

test('a call with no recording is one change, although the SDK retries and the agent catches', async () => {
  const server = await provider(echo);
  const openai = new OpenAI({ baseURL: server.url, apiKey: 'dummy', maxRetries: 30 });
  // Waiting out 30 back-offs would take minutes, and so outlast the test.
  const { diff } = await drift(
    async () => 'fine',
    () => ask(openai, 'new').catch(() => 'fine'),
  );
  expect(diff.changes).toMatchObject([{ kind: 'step_added', step: 1, consequences: [] }]);
  expect([diff.changes[0].repeats.length, server.requests.length]).toEqual([30, 0]);
});

test('a tool whose arguments changed still does not run', async () => {
  const body = vi.fn(async () => 'sent');
  const send = tool('send', body);
  const { diff, run } = await drift(
    () => send({ to: 1, text: 'hi' }),
    () => send({ to: 2, text: 'hi' }),
  );
  expect(diff.changes).toMatchObject([{ step: 1, kind: 'tool_arguments', path: 'args[0].to', before: 1, after: 2 }]);
  expect([run.output, body.mock.calls.length]).toEqual(['sent', 1]);
});

test('results stay with the right calls when tool-call ids repeat', async () => {
  const server = await provider([
    calling('find', { n: 1 }, 'call_0'),
    calling('find', { n: 2 }, 'call_0'),
    { text: 'done' },
  ]);
  const { replayed } = await roundTrip(
    () => toolLoop(server.openai, { find: tool('find', async ({ n }) => n * 10) }, 'go'),
    { stop: [server] },
  );
  const results = replayed.steps[4].action.body.json.messages.filter(({ role }) => role === 'tool');
  expect(results.map(({ content }) => content)).toEqual(['10', '20']);
});

test('an extra call does not rob a later one of its answer', async () => {
  const find = tool('find', async (id) => `row ${id}`);
  const { diff, run } = await drift(
    async () => [await find(1), await find(2)],
    async () => (await find(0)) && [await find(1), await find(2)],
  );
  expect([run.output, diff.changes]).toMatchObject([
    ['row 1', 'row 2'],
    [{ kind: 'step_added', step: 1, consequences: [] }],
  ]);
});

test('an agent that calls without end is stopped', async () => {
  const { diff, run } = await drift(
    async () => 1,
    async () => {
      for (;;) await tool('again', async () => 1)().catch(() => {});
    },
  );
  expect([kinds(diff), run.status]).toEqual([['step_added'], 'incomplete']);
});

test('a replay takes a plain function that calls the agent, or finds the agent by name', async () => {
  const subject = agent('named', (n) => tool('double', async (value) => value * 2)(n));
  const run = await record(subject, 4);
  await expectFaithful(run, (n) => subject(n));
  expect((await replay(run.run_id)).run.output).toBe(8);
});

test('another base URL is a notice', async () => {
  const server = await provider(echo);
  const elsewhere = new OpenAI({ baseURL: `${server.url}/gateway/openai`, apiKey: 'other' });
  const { diff } = await drift(
    () => ask(server.openai, 'a'),
    () => ask(elsewhere, 'a'),
  );
  expect([diff.verdict, diff.notices.map((notice) => notice.kind)]).toEqual(['same', ['base_url']]);
});
