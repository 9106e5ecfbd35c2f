import { mkdtempSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Anthropic from '@anthropic-ai/sdk';
import { agent, currentRunId, effect, flush, loadRun, record, replay, tool } from 'agenttel';
import { describe, expect, test, vi } from 'vitest';
import { ask, calling, configured, expectFaithful, fileOf, roundTrip, toolLoop } from '../../support/runs.js';
import { provider, serve, sleep } from '../../support/servers.js';

const ORDER = [calling('lookup', { id: '42' }), { text: 'It has shipped.', usage: { input: 1000, output: 500 } }];

describe('a recorded agent', () => {
  test.each([false, true])(
    'has its model and tool steps, and replays without the tool (stream: %s)',
    async (stream) => {
      const server = await provider(ORDER);
      const body = vi.fn(async ({ id }) => ({ id, status: 'shipped' }));
      const lookup = tool('lookup', body);
      const options = stream ? { stream, stream_options: { include_usage: true } } : {};
      const { run, replayed } = await roundTrip((question) => toolLoop(server.openai, { lookup }, question, options), {
        args: ['Where?'],
        stop: [server],
      });

      expect(run.steps.map(({ step, role }) => [step, role])).toEqual([
        [1, 'model'],
        [2, 'tool'],
        [3, 'model'],
      ]);
      expect(run.steps[0].observation.tool_calls).toEqual([
        { id: expect.any(String), name: 'lookup', arguments: { id: '42' } },
      ]);
      expect(run.steps[2].observation).toMatchObject({
        model: 'gpt-4o',
        text: 'It has shipped.',
        finish_reason: 'stop',
        usage: { input_tokens: 1000, output_tokens: 500 },
        cost_usd: 0.0075,
      });
      expect([run.input, run.output, replayed.output]).toEqual([['Where?'], 'It has shipped.', 'It has shipped.']);
      expect(body).toHaveBeenCalledTimes(1);
    },
  );

  test.each([false, true])('captures OpenAI Responses and Anthropic (stream: %s)', async (stream) => {
    const server = await provider([{ text: 'From Responses.' }, { text: 'From Anthropic.' }]);
    const anthropic = new Anthropic({ baseURL: server.url, apiKey: 'dummy' });
    const { run } = await roundTrip(
      async () => {
        const first = { model: 'gpt-4o', input: 'Hi' };
        const second = { model: 'claude-haiku-4-5', max_tokens: 10, messages: [{ role: 'user', content: 'Hi' }] };
        await (stream ? server.openai.responses.stream(first).finalResponse() : server.openai.responses.create(first));
        return (await (stream ? anthropic.messages.stream(second).finalMessage() : anthropic.messages.create(second)))
          .content[0].text;
      },
      { stop: [server] },
    );
    expect(run.steps.map(({ action, observation }) => [action.api, observation.text])).toEqual([
      ['openai-responses', 'From Responses.'],
      ['anthropic-messages', 'From Anthropic.'],
    ]);
  });

  test('is called like the function that it wraps, and writes its file by the time it returns', async () => {
    let id;
    const holder = {
      factor: 2,
      double: agent(
        'double',
        async function double(value, _unused) {
          id = currentRunId();
          return value * this.factor;
        },
        { conversationId: (value) => `c${value}`, tags: ['staging'] },
      ),
    };
    expect([holder.double.name, holder.double.length, await holder.double(21), currentRunId()]).toEqual([
      'double',
      2,
      42,
      undefined,
    ]);
    await flush();
    const run = await loadRun(id);
    expect(run).toMatchObject({
      agent: 'double',
      status: 'success',
      output: 42,
      conversation_id: 'c21',
      tags: ['staging'],
    });
    expect(run.path).toBe(join(process.env.AGENTTEL_STORE, 'double', `${id}.jsonl`));
  });

  test('stays synchronous if it is, and so do tools and effects', async () => {
    const add = tool('add', (a, b) => a + b);
    let counter = 0;
    const fn = () =>
      add(
        effect('next', () => ++counter),
        1,
      );
    expect(agent('sync', fn)()).toBe(2);
    expect((await roundTrip(fn)).replayed.output).toBe(3);
    expect(counter).toBe(2);
  });

  test('keeps a failed run, and the caller gets the very error', async () => {
    const error = new RangeError('too far');
    const fn = async () => Promise.reject(error);
    await expect(agent('failing', fn)()).rejects.toBe(error);
    const { run } = await roundTrip(fn, { status: 'failure' });
    expect(run.error).toBeInstanceOf(RangeError);
  });

  test('sees the recorded run id in a replay', async () => {
    const { run } = await roundTrip(async () => currentRunId());
    expect(run.output).toBe(run.run_id);
  });

  test('has a span tree and a log stream that point at each other', async () => {
    const server = await provider(ORDER);
    const inner = agent('inner', (question) =>
      toolLoop(server.openai, { lookup: tool('lookup', async () => 1) }, question),
    );
    const { run } = await roundTrip((question) => inner(question), { args: ['Where?'], stop: [server] });
    const spanOf = (step) => run.spans.find((span) => span.span_id === run.steps[step - 1].span_id);
    const root = run.spans.find((span) => span.parent_span_id === null);
    expect(run.steps.map(({ role, parent }) => [role, parent])).toEqual([
      ['agent', undefined],
      ['model', 1],
      ['tool', 1],
      ['model', 1],
    ]);
    expect([root.name, spanOf(1).parent_span_id, spanOf(2).parent_span_id, spanOf(2).name]).toEqual([
      'invoke_agent',
      root.span_id,
      spanOf(1).span_id,
      'chat gpt-4o',
    ]);
    expect([run.logs[0].event, run.logs.at(-1).event]).toEqual(['agent.started', 'agent.run_completed']);
    for (const log of run.logs) expect(run.spans.map((span) => span.span_id)).toContain(log.span_id);
  });

  test('counts a model call inside a tool, but not the tool’s other traffic', async () => {
    const server = await provider([{ text: 'A summary.', usage: { input: 7, output: 3 } }]);
    const backend = await serve((_, response) => response.end('rows'));
    const summarise = tool('summarise', async () => ask(server.openai, await (await fetch(backend.url)).text()));
    const { run, replayed } = await roundTrip(() => summarise(), { stop: [server, backend] });
    expect(run.steps.map(({ role, inner }) => [role, inner])).toEqual([
      ['tool', undefined],
      ['model', true],
    ]);
    expect([run.totals.input_tokens, replayed.totals.input_tokens, run.notices]).toEqual([7, 7, []]);
  });

  test('has a cost of null for an unknown model, and takes prices from the settings', async () => {
    configured({ prices: { house: { input: 1, output: 1 }, 'house-large': { input: 2, output: 4 } } });
    const server = await provider(() => ({ text: 'ok', usage: { input: 1000, output: 500 } }));
    const run = await record(async () => [
      await ask(server.openai, 'a', { model: 'nobody-knows' }),
      await ask(server.openai, 'a', { model: 'house-large-2' }),
    ]);
    expect(run.steps.map((step) => step.observation.cost_usd)).toEqual([null, 0.004]);
    expect(run.totals).toMatchObject({ cost_usd: 0.004, unpriced_calls: 1 });
  });
});

test('fifty runs on one client, beside other traffic, each hold only their own calls', async () => {
  const server = await provider(async ({ body, index }) => {
    await sleep((index * 7) % 13);
    return { text: `echo ${body.messages[0].content}` };
  });
  const echo = agent('echo', async (id) => [
    await ask(server.openai, `${id}a`),
    await ask(server.openai, `${id}b`, { stream: true }),
  ]);
  const [runs] = await Promise.all([
    Promise.all(Array.from({ length: 50 }, (_, id) => record(echo, id))),
    ...Array.from({ length: 20 }, () => ask(server.openai, 'stray')),
  ]);
  await server.close();
  for (const [id, run] of runs.entries())
    expect(run.steps.map((step) => step.observation.text)).toEqual([`echo ${id}a`, `echo ${id}b`]);
  expect(runs.map((run) => run.run_id)).toEqual(runs.map((run) => run.run_id).sort());
  await Promise.all(runs.map((run) => expectFaithful(run, echo)));
});

describe('the size of a file is linear in what was said', () => {
  const words = (turn) => Array.from({ length: 100 }, (_, index) => `w${turn}x${index}`).join(' ');
  const shapes = {
    'a growing list': (history) => [history],
    'a sliding window': (history) => [[history[0], ...history.slice(1).slice(-30)]],
    'a system prompt that changes': (history, turn) => [
      [{ role: 'system', content: `Turn ${turn}. ${history[0].content}` }, ...history.slice(1)],
    ],
    'one growing text': (history) => [history.map(({ content }) => content).join('\n')],
    'two conversations in turn': (history) => [history, history.map((message) => ({ ...message, name: 'other' }))],
  };
  test.each(Object.keys(shapes))('with %s', async (shape) => {
    const server = await provider(() => ({ text: 'Noted.' }));
    const talk = agent('talk', async (turns) => {
      const history = [{ role: 'system', content: words(-1).repeat(6) }];
      for (let turn = 0; turn < turns; turn++) {
        history.push({ role: 'user', content: words(turn) });
        for (const messages of shapes[shape](history, turn)) await ask(server.openai, messages);
      }
    });
    const [short, long] = [await record(talk, 10), await record(talk, 100)];
    expect(statSync(long.path).size / statSync(short.path).size).toBeLessThan(10.5);
    await expectFaithful(long, talk);
  });
});

describe('a fault of the recorder', () => {
  test('that cannot write warns once and leaves the agent alone', async () => {
    const blocked = join(mkdtempSync(join(tmpdir(), 'agenttel-')), 'file');
    writeFileSync(blocked, '');
    configured({ store: blocked });
    const warnings = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    const fine = agent('fine', async () => tool('one', async () => 1)());
    const results = [await fine(), await fine()];
    const { calls } = warnings.mock;
    warnings.mockRestore();
    expect([results, calls.length]).toEqual([[1, 1], 1]);
    await expect(record(fine)).rejects.toThrow(/could not be written/);
  });

  test('that meets a value it cannot store marks the run', async () => {
    const value = {
      get broken() {
        throw new Error('no');
      },
      fine: 1,
    };
    const run = await record(async () => (await tool('odd', async () => value)()) === value);
    expect([run.output, run.notices[0].kind, run.steps[0].observation.result.fine]).toEqual([true, 'not_stored', 1]);
  });
});

test('with recording off every wrapper is a plain call, and a replay is still sealed', async () => {
  const body = vi.fn(async () => 'live');
  const subject = agent('switched', () => tool('t', body)());
  const run = await record(subject);
  configured({ enabled: false });
  expect(await subject()).toBe('live');
  expect(readdirSync(join(process.env.AGENTTEL_STORE, 'switched'))).toHaveLength(1);
  expect((await replay(run, subject)).diff.verdict).toBe('same');
  expect(body).toHaveBeenCalledTimes(2);
});

test('an agent’s name cannot lead out of the store', async () => {
  const run = await record(agent('../../up', async () => 1));
  expect(run.path.startsWith(process.env.AGENTTEL_STORE)).toBe(true);
  expect(JSON.parse(fileOf(run).split('\n')[0]).agent).toBe('../../up');
});
