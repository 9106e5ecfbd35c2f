import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, record, tool } from 'agenttel';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALARM_IDS } from '../../../src/config/sections/alarms.js';
import { runQuery } from '../../../src/insight/analytics/query.js';
import { columnsOf, TABLE_NAMES } from '../../../src/insight/analytics/tables/schema.js';
import { stopReasonOf } from '../../../src/insight/analytics/tables/stop-reason.js';
import { ROOT } from '../../support/project.js';
import { calling, toolLoop } from '../../support/runs.js';
import { provider } from '../../support/servers.js';
import { call, enter, toolCall } from './runs.js';

const valuesOf = async (sql) => (await runQuery(sql)).map(Object.values);

test('a run of the OpenAI SDK fills the tables', async () => {
  enter();
  const { openai } = await provider([
    { status: 429, headers: { 'retry-after-ms': '1' }, body: { error: { message: 'Slow down' } } },
    { ...calling('lookup', { id: 42 }), usage: { input: 1000, output: 100 } },
    { text: 'Shipped.', usage: { input: 2000, output: 10 } },
  ]);
  const lookup = tool('lookup', async () => ({ status: 'shipped' }));
  const orders = agent('orders', (question) => toolLoop(openai, { lookup }, question, { temperature: 0 }));
  const { run_id } = await record(
    agent('support', (question) => orders(question)),
    'Where is it?',
  );

  // GPT-4o costs $2.50 and $10 for a million tokens.
  const columns = `feature, provider, model, temperature, stop_reason, error_type || ' ' || http_status,
    round(input_cost_usd, 9), round(output_cost_usd, 9), prompt`;
  const same = ['orders', 'openai', 'gpt-4o', 0];
  expect(await valuesOf(`SELECT ${columns} FROM model_calls ORDER BY step`)).toEqual([
    [...same, 'error', 'provider_error 429', null, null, 'Help the customer.'],
    [...same, 'tool_use', null, 0.0025, 0.001, 'Help the customer.'],
    [...same, 'end_turn', null, 0.005, 0.0001, 'Help the customer.'],
  ]);
  expect(await valuesOf('SELECT run_id, caller, model_calls, round(cost_usd, 9), unpriced_calls FROM runs')).toEqual([
    [run_id, 'support', 3, 0.0086, 0],
  ]);
  expect(await valuesOf("SELECT tool, arguments->>'$[0].id', result->>'status' FROM tool_calls")).toEqual([
    ['lookup', '42', 'shipped'],
  ]);
  expect((await valuesOf('SELECT DISTINCT component FROM spans ORDER BY 1')).flat()).toEqual([
    'chat gpt-4o',
    'execute_tool lookup',
    'invoke_agent orders',
    'invoke_agent support',
  ]);
});

test("each provider's stream gives the same stop reasons and parameters", async () => {
  enter();
  const { url } = await provider(({ index }) => (index % 2 ? { text: 'Done.' } : calling('lookup', {})));
  const messages = [{ role: 'user', content: 'Hi' }];
  const plain = { model: 'm', stream: true, temperature: 0.5 };
  const requests = {
    '/v1/chat/completions': { ...plain, messages, max_completion_tokens: 9 },
    '/v1/responses': { ...plain, input: 'Hi', max_output_tokens: 9 },
    '/v1/messages': { ...plain, messages, max_tokens: 9 },
    '/v1beta/models/m:streamGenerateContent?alt=sse': {
      contents: [{ role: 'user', parts: [{ text: 'Hi' }] }],
      generationConfig: { temperature: 0.5, maxOutputTokens: 9 },
    },
    '/model/m/converse-stream': {
      messages: [{ role: 'user', content: [{ text: 'Hi' }] }],
      inferenceConfig: { temperature: 0.5, maxTokens: 9 },
    },
  };
  const post = async ([path, body]) => {
    const headers = { 'content-type': 'application/json' };
    await (await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) })).arrayBuffer();
  };
  await record(
    agent('all', async () => {
      for (const request of Object.entries(requests).flatMap((entry) => [entry, entry])) await post(request);
    }),
  );
  const sql =
    'SELECT stop_reason, temperature, max_tokens, prompt, count(DISTINCT api) FROM model_calls GROUP BY ALL ORDER BY 1';
  expect(await valuesOf(sql)).toEqual([
    ['end_turn', 0.5, 9, 'Hi', 5],
    ['tool_use', 0.5, 9, 'Hi', 5],
  ]);
  expect(await valuesOf('SELECT count(first_chunk_ms) FROM model_calls')).toEqual([[10]]);
});

const filtered = { incomplete_details: { reason: 'content_filter' } };

test.each([
  [{ finish_reason: 'MAX_TOKENS' }, 'max_tokens'],
  [{ finish_reason: 'length', tool_calls: [{ name: 'f' }] }, 'max_tokens'],
  [
    { finish_reason: 'incomplete', body: { json: { incomplete_details: { reason: 'max_output_tokens' } } } },
    'max_tokens',
  ],
  [{ finish_reason: 'incomplete', body: { json: filtered } }, 'content_filter'],
  [
    { finish_reason: 'incomplete', body: { frames: [`data: ${JSON.stringify({ response: filtered })}\n\n`] } },
    'content_filter',
  ],
  [{ finish_reason: 'guardrail_intervened' }, 'content_filter'],
  [{ finish_reason: 'SAFETY' }, 'content_filter'],
  [{ finish_reason: 'stop_sequence' }, 'stop_sequence'],
  [{ finish_reason: 'COMPLETE' }, 'end_turn'],
  [{ finish_reason: '__proto__' }, 'other'],
  [{ ended: 'cancelled' }, 'cancelled'],
  [{}, null],
])('%j is the stop reason %s', (observation, reason) => {
  expect(stopReasonOf(observation, false)).toBe(reason);
});

test('a stream that breaks off with an error has failed, and one that the agent gave up has not', async () => {
  const overloaded =
    'event: error\ndata: {"type":"error","error":{"type":"overloaded_error","message":"Overloaded"}}\n\n';
  const throttled = { headers: { ':exception-type': 'throttlingException' }, payload: '{"message":"Wait"}' };
  const observations = [
    { body: { frames: [overloaded] } },
    { body: { events: [throttled] } },
    { ended: 'cancelled', error: 'abort' },
  ];
  enter([{ steps: observations.map((observation) => call({ stop: null, observation })) }]);
  expect(await valuesOf('SELECT stop_reason, error_type, error_message FROM model_calls ORDER BY step')).toEqual([
    ['error', 'overloaded_error', 'Overloaded'],
    ['error', 'throttlingException', 'Wait'],
    ['cancelled', null, null],
  ]);
});

test('the recorded cost stands, and is split where prices are known', async () => {
  enter([
    { steps: [call({ model: 'gpt-4o', input: 400, output: 300, cost: 8 }), call({ model: 'home-made', cost: 5 })] },
  ]);
  expect(
    await valuesOf('SELECT cost_usd, input_cost_usd, output_cost_usd, unpriced FROM model_calls ORDER BY step'),
  ).toEqual([
    [8, 2, 6, false],
    [5, null, null, false],
  ]);
});

test("an import's facts are columns, and its missing timing is unknown", async () => {
  const metadata = {
    task_id: 7,
    trial: 0,
    caller_arn: 'arn:aws:iam::012345678901:user/ci',
    account_id: '012345678901',
    region: 'us-east-1',
  };
  const model = 'arn:aws:bedrock:us-east-1:012345678901:inference-profile/us.amazon.nova-pro-v1:0';
  const url = 'https://bedrock-runtime.eu-west-3.amazonaws.com/model/m/converse';
  enter([
    { header: { imported: { format: 'some' }, metadata }, end: { reward: 0 }, steps: [call({ model, ms: 0 })] },
    { steps: [call({ ms: 0, action: { url } })] },
  ]);
  expect(
    await valuesOf(
      'SELECT imported_format, task_id, trial, reward, caller, account_id, region FROM runs ORDER BY run_id',
    ),
  ).toEqual([
    ['some', '7', 0, 0, 'user/ci', '012345678901', 'us-east-1'],
    [null, null, null, null, 'support', null, null],
  ]);
  expect(await valuesOf('SELECT model, region, duration_ms FROM model_calls ORDER BY run_id')).toEqual([
    ['us.amazon.nova-pro-v1:0', 'us-east-1', null],
    ['big', 'eu-west-3', 0],
  ]);
});

test("a run's tokens are unknown, and not 0, where no call reported any", async () => {
  const uncounted = call({ input: null, output: null });
  enter([{ steps: [uncounted] }, { steps: [uncounted, call({ output: 0 })] }, { steps: [toolCall('lookup')] }]);
  expect(await valuesOf('SELECT input_tokens, output_tokens FROM runs ORDER BY run_id')).toEqual([
    [null, null],
    [100, 0],
    [0, 0],
  ]);
});

test('an import that names no provider or model is not given one', async () => {
  const action = { name: 'openai-chat', model: null, url: 'https://imported.invalid/v1/chat/completions' };
  enter([{ steps: [call({ action, observation: { model: null } })] }]);
  expect(await valuesOf('SELECT provider, model, unpriced FROM model_calls')).toEqual([[null, 'unknown', true]]);
});

test("a span's service is the run's, or else its agent", async () => {
  enter([{ header: { resource: { 'service.name': 'shop' } } }, { header: { metadata: { service: 'other' } } }, {}]);
  expect((await valuesOf('SELECT service FROM spans ORDER BY run_id')).flat()).toEqual(['shop', 'other', 'support']);
});

test('any JSON in the free fields of a run is indexed, and stays JSON', async () => {
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom('\ud800', '\\ud800', 'a\0b', "'; --", 1e30, -1),
  );
  const values = fc.sample(value, { seed: 6, numRuns: 60 });
  enter(
    values.map((odd) => ({
      header: { input: [odd], metadata: { task_id: odd, trial: odd, caller_arn: odd, region: odd } },
      steps: [
        call({
          request: { messages: odd, max_tokens: odd, temperature: odd },
          attributes: { 'error.type': odd, 'http.status_code': odd },
        }),
        { ...toolCall('t'), observation: { error: odd } },
      ],
      end: { error: odd },
      extra: [{ type: 'log', timestamp: '2026-03-20', level: 'info', event: 'agenttel.x', body: odd, span_id: odd }],
    })),
  );
  const sql = `SELECT count(DISTINCT run_id) FROM runs JOIN spans USING (run_id) JOIN events USING (run_id)
    WHERE json_valid(metadata) AND json_valid(attributes) AND json_valid(body)`;
  expect(await valuesOf(sql)).toEqual([[60]]);
});

test('the manual names every column and alarm, and its queries run', async () => {
  const [sql, alarms] = ['sql', 'alarms'].map((page) => readFileSync(join(ROOT, `docs/${page}.md`), 'utf8'));
  const sectionOf = (heading) => sql.split(/^#+ /m).find((section) => section.startsWith(`${heading}\n`));
  for (const table of TABLE_NAMES)
    for (const [column] of columnsOf(table))
      expect(sectionOf('Tables') + sectionOf(table), table).toContain(`\`${column}\``);
  for (const id of ALARM_IDS) expect(alarms).toContain(`| \`${id}\``);
  enter([{}]);
  const queries = [...sql.matchAll(/```sql\n([^`]+)```/g)];
  expect(queries.length).toBeGreaterThan(2);
  for (const [, query] of queries) await runQuery(query);
});
