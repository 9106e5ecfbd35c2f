import { agent, record, tool } from 'agenttel';
import 'agenttel/vitest';
import { describe, expect, test } from 'vitest';
import { trajectoryOf } from '../../src/format/run.js';
import { snapshotOf } from '../../src/integrations/vitest/snapshot.js';
import { ask, calling, toolLoop } from '../support/runs.js';
import { provider, sleep } from '../support/servers.js';

const tools = {
  search: tool('search', async () => ['LH1']),
  book: tool('book', async () => ({ booked: new Date(0) })),
};
const SCRIPT = [
  calling('search', { to: 'Rome' }),
  calling('search', { to: 'Oslo' }),
  calling('book', { flight: 'LH1', seats: 2 }),
  { text: 'Booked.' },
];

async function booking(options = {}) {
  const { openai } = await provider(SCRIPT.map((turn) => ({ ...turn, usage: { input: 100, output: 10 } })));
  const version = (extra) => agent('travel', (wish) => toolLoop(openai, tools, wish, { ...options, ...extra }));
  return { run: await record(version(), 'Somewhere warm'), version };
}

test('toReplay passes on the same code, and prints the diff on other code', async () => {
  const { run, version } = await booking();
  await expect(version()).toReplay(run.run_id);
  await expect(version({ system: 'Sell.' })).not.toReplay(run);
  await expect(expect(version({ system: 'Help the client.' })).toReplay(run.path)).rejects.toThrow(
    /step 1: system prompt changed at messages\[0\]\.content\n.*"Help the customer\." → "Help the client\."/,
  );
});

test('toHaveCalledTool takes arguments, asymmetric matchers and not', async () => {
  const { run } = await booking();
  expect(run).toHaveCalledTool('book');
  expect(run).toHaveCalledTool('search', { to: 'Oslo' });
  expect(run).toHaveCalledTool('book', expect.objectContaining({ seats: expect.any(Number) }));
  expect(run).not.toHaveCalledTool('refund');
  expect(run).not.toHaveCalledTool('book', { flight: 'LH1' });
  expect(() => expect(run).toHaveCalledTool('search', { to: 'Paris' })).toThrow(/step 4: search\(\{ to: "Oslo" \}\)/);
  expect(() => expect(run).not.toHaveCalledTool('book')).toThrow(/Expected no call of book/);
  expect(() => expect(Promise.resolve(run)).not.toHaveCalledTool('book')).toThrow(/await it/);
});

test.each([
  ['strict', ['search', 'search', 'book'], ['search', 'book', 'search']],
  ['unordered', ['book', 'search', 'search'], ['book', 'book', 'search']],
  ['subset', ['refund', 'book', 'search', 'search'], ['book', 'search']],
  ['superset', ['book', 'search'], ['book', 'refund']],
])('toHaveToolSequence in mode %s', async (mode, holds, fails) => {
  const { run } = await booking();
  expect(run).toHaveToolSequence(holds, { mode });
  expect(() => expect(run).toHaveToolSequence(fails, { mode })).toThrow(/Expected the tool calls/);
});

test('toStayWithin holds each limit, and never passes on an unknown figure', async () => {
  const { run } = await booking();
  expect(run).toStayWithin({ steps: 7, tokens: 440, costUsd: 0.0014 });
  for (const limits of [{ steps: 6 }, { tokens: 439 }, { costUsd: 0.001 }])
    expect(() => expect(run).toStayWithin(limits)).toThrow(/stay within/);
  expect(() => expect(run).toStayWithin({ cost: 1 })).toThrow(/steps, tokens or costUsd/);
  const [unpriced, uncounted] = [await booking({ model: 'nobody-knows' }), await booking({ stream: true })];
  expect(() => expect(unpriced.run).toStayWithin({ costUsd: 1 })).toThrow(/price of nobody-knows is unknown/);
  expect(() => expect(uncounted.run).toStayWithin({ tokens: 1 })).toThrow(/no token counts/);
});

test('a snapshot is short, and free of ids and times', async () => {
  const { run } = await booking({
    temperature: 0,
    metadata: { at: new Date().toISOString(), id: crypto.randomUUID() },
  });
  expect(run).toMatchTrajectorySnapshot();
});

describe('two recordings that differ only in which parallel call was slower have equal snapshots', () => {
  const slow = (delays, name) => tool('slow', (value) => sleep(delays[name]).then(() => value))(name);
  const SHAPES = {
    'parallel tools': (delays) => Promise.all(['a', 'b'].map((name) => slow(delays, name))),
    'branches of tools': (delays) =>
      Promise.all(['a', 'b'].map(async (name) => tools.search(await slow(delays, name)))),
    'sub-agents': (delays, openai) =>
      Promise.all(
        ['a', 'b'].map((name) => agent('helper', async (task) => ask(openai, await slow(delays, task)))(name)),
      ),
    'branches that each ask the model': (delays, openai) =>
      Promise.all(['a', 'b'].map(async (name) => ask(openai, await slow(delays, name)))),
  };
  test.each(Object.keys(SHAPES))('with %s', async (shape) => {
    const { openai } = await provider(({ body }) => ({ text: `re: ${body.messages[0].content}` }));
    const snapshot = async (delays) =>
      snapshotOf(
        trajectoryOf(
          await record(agent('parallel', async () => ask(openai, String(await SHAPES[shape](delays, openai))))),
        ),
      );
    expect(await snapshot({ a: 1, b: 120 })).toBe(await snapshot({ a: 120, b: 1 }));
  });
});
