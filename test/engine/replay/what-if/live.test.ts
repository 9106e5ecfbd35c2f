import { agent, record, replay, replayRepeatedly, tool } from 'agenttel';
import { describe, expect, test, vi } from 'vitest';
import { trajectoryOf } from '../../../../src/format/run.js';
import { CLIENTS } from '../../../support/clients.js';
import { ask, calling, configured, kinds, toolLoop } from '../../../support/runs.js';
import { provider, serve, sleep } from '../../../support/servers.js';
import { ASKERS } from './askers.js';

const plain = ({ body }) => (body.messages.length < 3 ? calling('lookup', { id: 42 }) : { text: 'It has shipped.' });

/** After the recording, the model follows `later`. */
async function shop(later = plain) {
  const server = await provider((request) => (request.index < 2 ? plain : later)(request));
  const calls = [];
  const tools = Object.fromEntries(
    ['lookup', 'refund'].map((name) => [name, tool(name, async ({ id }) => ({ name, id, nth: calls.push(name) }))]),
  );
  const prompted = (system) => agent('shop', () => toolLoop(server.openai, tools, 'Where is 42?', { system }));
  const run = await record(prompted('Old.'));
  return { server, calls, run, old: prompted('Old.'), edited: prompted('New.') };
}

const answers = ({ steps }) => steps.map(({ answer }) => answer);

describe('a live model', () => {
  test('answers from the first changed request, while tools stay stubbed', async () => {
    const { run, edited, calls } = await shop((request) =>
      request.body.messages.length < 3 ? plain(request) : { text: 'Soon.' },
    );
    const { run: live, diff } = await replay(run, edited, { live: 'model' });
    expect([live.output, answers(live), calls]).toEqual(['Soon.', ['live', undefined, 'live'], ['lookup']]);
    expect(
      diff.changes
        .flatMap((change) => [change, ...change.consequences])
        .map(({ kind }) => kind)
        .sort(),
    ).toEqual(['model_response', 'output', 'system_prompt']);
  });

  test('is not asked if nothing changed, or before `from`', async () => {
    const { run, old, server } = await shop();
    const { diff } = await replay(run, old, { live: 'model' });
    expect([diff.verdict, diff.notices.map(({ kind }) => kind), server.requests.length]).toEqual([
      'same',
      ['not_reached'],
      2,
    ]);
    const late = await replay(run, old, { live: 'model', from: 2 });
    expect([late.diff.changes, answers(late.run)]).toEqual([[], [undefined, undefined, 'live']]);
  });

  test.each([
    ['refund', 42],
    ['lookup', 43],
  ])('cannot have %s run for order %i unless that is allowed', async (name, id) => {
    const { run, edited, calls } = await shop(({ body }) =>
      body.messages.length < 3 ? calling(name, { id }) : { text: 'Done.' },
    );
    const refused = await replay(run, edited, { live: 'model' });
    expect([refused.run.error.message, calls]).toEqual([expect.stringContaining(`--live tool:${name}`), ['lookup']]);
    const allowed = await replay(run, edited, { live: ['model', `tool:${name}`] });
    expect([allowed.run.output, calls]).toEqual(['Done.', ['lookup', name]]);
  });

  test('leaves other requests sealed', async () => {
    const [model, other] = [await provider(() => ({ text: 'Hi.' })), await serve((_, response) => response.end())];
    const run = await record(agent('a', () => ask(model.openai, 'Old')));
    const edited = agent('a', async () => [
      await ask(model.openai, 'New'),
      await fetch(other.url).catch(() => 'refused'),
    ]);
    expect([(await replay(run, edited, { live: 'model' })).run.output, other.connections]).toEqual([
      ['Hi.', 'refused'],
      0,
    ]);
  });

  test("has real time to answer, and the agent's timeout still holds", async () => {
    const server = await provider(
      async ({ index }) => (await sleep(index === 0 ? 0 : 2000)) ?? { text: `Answer ${index}` },
    );
    const within = (ms) => agent('a', () => Promise.race([ask(server.openai, 'Hi'), sleep(ms).then(() => 'late')]));
    const run = await record(within(30_000));
    expect((await replay(run, within(30_000), { live: 'model', from: 1 })).run.output).toBe('Answer 1');
    expect((await replay(run, within(50), { live: 'model', from: 1 })).run.output).toBe('late');
  });

  test.each(Object.keys(CLIENTS))('can be another model, through %s', async (name) => {
    const server = await provider(({ body }) => ({ text: `I am ${body.model}.` }), { http2: name === 'node:http2' });
    const subject = agent('a', async () => {
      const body = JSON.stringify({ model: 'old', messages: [] });
      const response = await CLIENTS[name](`${server.url}/v1/chat/completions`, {
        method: 'POST',
        body,
        headers: { 'content-type': 'application/json' },
      });
      let text = '';
      for await (const chunk of response.body) text += Buffer.from(chunk);
      return JSON.parse(text).choices[0].message.content;
    });
    const run = await record(subject);
    expect((await replay(run, subject, { live: 'model', from: 1 })).run.steps[0]).toMatchObject({
      answer: 'live',
      observation: { text: 'I am old.' },
    });
    const other = await replay(run, subject, { live: 'model', model: 'new' });
    expect([other.run.output, kinds(other.diff)[0]]).toEqual(['I am new.', 'model']);
  });

  test('can be another model where the URL names it, unless the request is signed', async () => {
    const [google, aws] = [
      await provider(() => ({ text: 'Hi.' })),
      await provider(() => ({ text: 'Hi.' }), { http2: true }),
    ];
    const options = { live: 'model', model: 'new' };
    const [first, second] = [
      agent('a', () => ASKERS['gemini stream'](google.url)),
      agent('b', () => ASKERS['bedrock converse'](aws.url)),
    ];
    await replay(await record(first), first, options);
    expect(google.requests[1].path).toContain('/models/new:streamGenerateContent?alt=sse');
    const { run } = await replay(await record(second), second, options);
    expect([run.error.message, aws.requests.length]).toEqual([expect.stringContaining('is signed'), 1]);
  });
});

describe('spend', () => {
  const dollarEach = (request) => ({ ...plain(request), usage: { input: 0, output: 1_000_000 } });

  test('stops at the limit, over all repeats', async () => {
    configured({ prices: { 'gpt-4o': { input: 1, output: 1 } } });
    const { run, edited, server } = await shop(dollarEach);
    const result = await replayRepeatedly(run, edited, { live: 'model', repeat: 5, maxCost: 3 });
    expect(result).toMatchObject({
      cost_usd: 3,
      paths: [{ count: 1 }],
      stopped: expect.stringContaining('--max-cost'),
    });
    expect(server.requests).toHaveLength(2 + 3);
  });

  test('a call beyond the limit is no step, and the diff has the stop as its cause', async () => {
    configured({ prices: { 'gpt-4o': { input: 1, output: 1 } } });
    const { run, old, server } = await shop();
    const { run: stopped, diff } = await replay(run, old, { live: 'model', from: 3, maxCost: 0 });
    expect([answers(stopped), server.requests.length]).toEqual([[undefined, undefined], 2]);
    expect(diff.changes).toMatchObject([
      { kind: 'status', after: 'incomplete', consequences: [{ kind: 'step_removed', step: 3 }] },
    ]);
    expect(diff.notices.map(({ kind }) => kind)).toEqual(['stopped']);
  });

  test('stops within a live tool, and adds nothing to the run afterwards', async () => {
    configured({ prices: { 'gpt-4o': { input: 1, output: 1 } } });
    const server = await provider([{ text: 'Short.' }]);
    let heard;
    const summarise = tool('summarise', () =>
      ask(server.openai.withOptions({ maxRetries: 0 }), 'Hi').catch((error) => {
        heard = error;
      }),
    );
    const subject = agent('a', () => summarise());
    const { run } = await replay(await record(subject), subject, { live: ['model', 'tools'], maxCost: 0 });
    await vi.waitFor(() => expect(String(heard?.cause ?? heard)).toContain('--max-cost'), 30_000);
    expect([run.steps.map(({ role }) => role), server.requests.length]).toEqual([['tool'], 1]);
    expect(trajectoryOf(run).lines.at(-1)).toMatchObject({ type: 'end', status: 'incomplete' });
  });

  test('counts a stream with no token counts by its length', async () => {
    configured({ prices: { 'gpt-4o': { input: 0, output: 1e6 } } });
    const server = await provider(() => ({ text: 'x'.repeat(398) }));
    const subject = agent('a', () => ask(server.openai, 'Hi', { stream: true }));
    const { cost_usd } = await replayRepeatedly(await record(subject), subject, { live: 'model', from: 1, repeat: 1 });
    expect(cost_usd).toBe(100);
  });

  test('makes no call that has no price', async () => {
    const { run, old, server } = await shop();
    const { run: live } = await replay(run, old, { live: 'model', model: 'unheard-of', maxCost: 5 });
    expect([live.status, live.notices[0].message, server.requests.length]).toEqual([
      'incomplete',
      expect.stringContaining('No price is known for unheard-of'),
      2,
    ]);
  });
});

test('repeats count each tool path', async () => {
  let runs = 0;
  const { run, edited } = await shop((request) =>
    request.body.messages.length < 3 && ++runs === 2 ? { text: 'No idea.' } : plain(request),
  );
  expect((await replayRepeatedly(run, edited, { live: 'model', repeat: 3 })).paths).toEqual([
    { tools: ['lookup'], status: 'success', count: 2, recorded: true },
    { tools: [], status: 'success', count: 1, recorded: false },
  ]);
});

describe('live tools', () => {
  test('are compared with their recordings, and the model stays stubbed', async () => {
    const { run, old, server } = await shop();
    const { diff } = await replay(run, old, { live: 'tools' });
    expect(diff.changes).toMatchObject([{ kind: 'tool_result', step: 2, path: 'result.nth', before: 1, after: 2 }]);
    expect(server.requests).toHaveLength(2);
  });

  test('get the recorded answer when they ask a model, and a name that matches none is reported', async () => {
    const server = await provider(() => ({ text: 'In short.' }));
    let runs = 0;
    const summarise = tool('summarise', async () => ++runs && ask(server.openai, 'Sum up', { stream: true }));
    const subject = agent('a', () => summarise());
    const run = await record(subject);
    const { diff } = await replay(run, subject, { live: 'tools' });
    expect([diff.changes, runs, server.requests.length]).toEqual([[], 2, 1]);
    expect((await replay(run, subject, { live: 'tool:sumarise' })).diff.notices).toMatchObject([{ kind: 'not_live' }]);
  });

  test('reach their servers, and keep the recorded order when they now finish in another', async () => {
    let delays = { a: 0, b: 300 };
    const server = await serve(async ({ url }, response) => (await sleep(delays[url.slice(1)])) ?? response.end(url));
    const get = tool('get', async (name) => (await fetch(`${server.url}/${name}`)).text());
    const subject = agent('a', async () => {
      const order = [];
      await Promise.all(['a', 'b'].map(async (name) => order.push(await get(name))));
      return order;
    });
    const run = await record(subject);
    delays = { a: 300, b: 0 };
    const { diff, run: live } = await replay(run, subject, { live: 'tools' });
    expect([diff.changes, live.output, server.requests.length]).toEqual([[], run.output, 4]);
  });
});
