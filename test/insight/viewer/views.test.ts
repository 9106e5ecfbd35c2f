import Anthropic from '@anthropic-ai/sdk';
import { agent, record, tool } from 'agenttel';
import fc from 'fast-check';
import OpenAI from 'openai';
import { expect, onTestFinished, test } from 'vitest';
import { startProvider } from '../../../fixtures/provider/server.js';
import { diffTrajectories } from '../../../src/format/diff/diff.js';
import { readTrajectory } from '../../../src/format/trajectory/reader.js';
import { diffView } from '../../../src/insight/viewer/diff-view.js';
import { viewJson } from '../../../src/insight/viewer/page.js';
import { runView } from '../../../src/insight/viewer/run-view.js';
import { spanRows } from '../../../src/insight/viewer/span-rows.js';
import { ask, calling, toolLoop } from '../../support/runs.js';
import { orderRun, scriptedRun, spanId } from './scripted-runs.js';

const told = (run) => runView('key', run).steps.map(({ lines }) => lines.map(({ kind, text }) => `${kind}: ${text}`));

async function recorded(script, fn) {
  const server = await startProvider(script);
  onTestFinished(() => server.close());
  const openai = new OpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' });
  const anthropic = new Anthropic({ baseURL: server.url, apiKey: 'dummy' });
  return readTrajectory((await record(agent('subject', () => fn({ openai, anthropic })))).path);
}

test('a tool loop tells each thing once', async () => {
  const lookup = tool('lookup', async () => ({ status: 'shipped' }));
  const run = await recorded([calling('lookup', { id: '42' }), { text: 'Shipped.' }], ({ openai }) =>
    toolLoop(openai, { lookup }, 'Where is it?', { stream: true }),
  );
  expect(told(run)).toEqual([
    ['system: Help the customer.', 'user: Where is it?', 'call: lookup({ id: "42" })'],
    ['arguments: { id: "42" }', 'result: { status: "shipped" }'],
    ['assistant: Shipped.'],
  ]);
});

test('the result of a tool that was not wrapped is shown where the model is given it', async () => {
  const run = await recorded([calling('lookup', {}), { text: 'Done.' }], ({ openai }) =>
    toolLoop(openai, { lookup: () => 7 }, 'Go'),
  );
  expect(told(run)[1]).toEqual(['tool: 7', 'assistant: Done.']);
});

test('an answer that the user gives twice is shown twice, and a system prompt only when it changes', async () => {
  const run = await recorded([{ text: 'Sure?' }, { text: 'Really?' }, { text: 'Done.' }], async ({ anthropic }) => {
    const messages = [];
    for (const system of ['Be brief.', 'Be brief.', 'Be kind.']) {
      messages.push({ role: 'user', content: 'yes' });
      const { content } = await anthropic.messages.create({
        model: 'claude-scripted',
        max_tokens: 9,
        system,
        messages,
      });
      messages.push({ role: 'assistant', content });
    }
  });
  expect(told(run)).toEqual([
    ['system: Be brief.', 'user: yes', 'assistant: Sure?'],
    ['user: yes', 'assistant: Really?'],
    ['system: Be kind.', 'user: yes', 'assistant: Done.'],
  ]);
});

test('history from before the run is shown, and a refused call shows its status and body', async () => {
  const history = [
    { role: 'user', content: 'Hi' },
    { role: 'assistant', content: 'Hello' },
    { role: 'user', content: 'Help' },
  ];
  const run = await recorded([{ status: 400, body: { error: 'too long' } }], ({ openai }) => ask(openai, history));
  expect(told(run)).toEqual([['user: Hi', 'assistant: Hello', 'user: Help', 'error: { error: "too long" }']]);
  expect(runView('key', run).steps[0]).toMatchObject({ failed: true, remarks: ['HTTP 400'] });
});

test('every span is drawn once, below its parent, whatever the spans say of their parents', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(12), fc.nat(50)), { maxLength: 10 }), (spans) => {
      const run = scriptedRun({ id: 'one' });
      for (const [index, [parent, start]] of spans.entries())
        run.span(spanId(index), 'work', start, 1, { parent_span_id: spanId(parent) });
      const rows = spanRows(run.end());
      expect(new Set(rows.map(({ span_id }) => span_id)).size).toBe(spans.length + 1);
      expect(rows).toHaveLength(spans.length + 1);
      for (const [index, { depth, parent_span_id }] of rows.entries()) {
        if (depth > 0)
          expect(rows.slice(0, index).findLast((above) => above.depth < depth).span_id).toBe(parent_span_id);
      }
    }),
    { seed: 6 },
  );
});

const compared = (before, after) => diffView({ label: '', diff: diffTrajectories(before, after), before, after });

test('a change is placed in the row of its step, though an added step has moved the numbers', () => {
  const start = (id) => scriptedRun({ id }).tool('first', {}, { result: 1 });
  const { rows, changes } = compared(
    start('a').tool('pay', { amount: 42 }, { result: 1 }).end({ output: 1 }),
    start('b').tool('extra', {}, { result: 1 }).tool('pay', { amount: '42' }, { result: 1 }).end({ output: 2 }),
  );
  expect(
    changes.map(({ title, row }) => [title, rows[row].title ?? [rows[row].before?.step, rows[row].after?.step]]),
  ).toEqual([
    ['step 2: step added: tool extra({})', [undefined, 2]],
    ['step 2: tool arguments changed in pay', [2, 3]],
    ['output changed', 'Outcome'],
  ]);
  expect([changes[1].before, changes[1].after].map((pieces) => pieces.map(({ text }) => text).join(''))).toEqual([
    '42',
    '"42"',
  ]);
});

test('an edited system prompt is one change, with its repeats marked', () => {
  const { rows, changes } = compared(orderRun('a'), orderRun('b', { system: 'Help the visitor.' }));
  expect(changes).toHaveLength(1);
  expect(changes[0].after.filter(({ changed }) => changed)).toEqual([{ text: 'visitor', changed: true }]);
  expect(rows.filter(({ repeats }) => repeats.length > 0).map(({ before }) => before.step)).toEqual([3, 5, 7]);
});

test('marks that reorder text are spelled out, and all else comes through as it is', () => {
  const json = viewJson(['</script><!--', 'a\\\u202egpj.exe']);
  expect(json).not.toContain('<');
  expect(JSON.parse(json)).toEqual(['</script><!--', 'a\\\\u202egpj.exe']);
});
