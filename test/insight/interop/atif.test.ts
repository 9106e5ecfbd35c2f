import { readFileSync, writeFileSync } from 'node:fs';
import Anthropic from '@anthropic-ai/sdk';
import { agent, record, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { searchRuns } from '../../../src/store/search.js';
import { calling, toolLoop } from '../../support/runs.js';
import { provider } from '../../support/servers.js';
import { changesOf, exported, jsonLines, outline, workspace } from './support.js';

const atif = async (run) => JSON.parse(await exported([run], { format: 'atif' }));

const DOCUMENT = {
  schema_version: 'ATIF-v1.7',
  session_id: 's1',
  agent: { name: 'coder', version: '2', model_name: 'gpt-4o', extra: { mode: 'fast' } },
  notes: 'Written for this test.',
  steps: [
    { step_id: 1, source: 'agent', message: 'From before.', is_copied_context: true, metrics: { prompt_tokens: 999 } },
    { step_id: 2, source: 'user', message: 'Fix it.', timestamp: '2026-01-31T10:00:00' },
    {
      step_id: 3,
      source: 'agent',
      message: '',
      reasoning_content: 'Delegate.',
      timestamp: '2026-01-31T10:00:02Z',
      tool_calls: [{ tool_call_id: 'a', function_name: 'delegate', arguments: { task: 'Test' } }],
      observation: {
        results: [{ source_call_id: 'a', content: 'Done', subagent_trajectory_ref: [{ trajectory_id: 't' }] }],
      },
      metrics: { prompt_tokens: 100, completion_tokens: 10, cached_tokens: 40, cost_usd: 0.5, logprobs: [-0.1] },
    },
  ],
  subagent_trajectories: [
    {
      schema_version: 'ATIF-v1.8',
      trajectory_id: 't',
      agent: { name: 'tester', version: '1' },
      steps: [{ step_id: 1, source: 'agent', message: 'Passed.', metrics: { prompt_tokens: 7, completion_tokens: 1 } }],
    },
  ],
};

test('a document becomes steps, and comes out again whole as v1.8', async () => {
  const { run } = await workspace().import({ 'a.json': DOCUMENT });
  expect(outline(run)).toEqual(['model gpt-4o', 'tool delegate', 'agent tester', 'model openai-chat']);
  expect([run.header.started_at, run.steps[0].start_ms]).toEqual(['2026-01-31T10:00:00.000Z', 2000]);
  expect(run.end.totals).toMatchObject({ input_tokens: 107, output_tokens: 11, cost_usd: 0.5, unpriced_calls: 1 });
  expect(await atif(run)).toEqual({ ...DOCUMENT, schema_version: 'ATIF-v1.8' });
});

test('the source that is kept is redacted, and is not exported once a step has been edited', async () => {
  const space = workspace();
  const { run } = await space.import({ 'a.json': { ...DOCUMENT, notes: 'By ada@example.org' } });
  expect(space.storedText()).not.toContain('ada@');
  writeFileSync(run.path, readFileSync(run.path, 'utf8').replace('"result":"Done"', '"result":"Edited"'));
  const edited = await atif(run);
  expect([edited.notes, edited.steps.at(-1).observation.results[0].content]).toEqual([undefined, 'Edited']);
});

test('a recorded run is told with its tools, tokens and sub-agents', async () => {
  workspace();
  const { url } = await provider([
    { ...calling('find', { id: 7 }, 'toolu_1'), usage: { input: 10, output: 5 } },
    { text: 'Sorry.', usage: { input: 20, output: 2 } },
  ]);
  const client = new Anthropic({ baseURL: url, apiKey: 'dummy' });
  const find = tool('find', async (_) => Promise.reject(new Error('No such parcel')));
  const note = agent(
    'notary',
    tool('note', async (text) => `${text}!`),
  );
  const tools = [{ name: 'find', description: 'Finds.', input_schema: { type: 'object' } }];
  const subject = agent('parcels', async (question) => {
    const request = {
      model: 'claude-sonnet-4-0',
      max_tokens: 9,
      system: 'Help.',
      tools,
      messages: [{ role: 'user', content: question }],
    };
    const { content } = await client.messages.create(request);
    const result = {
      type: 'tool_result',
      tool_use_id: content[0].id,
      content: await find(content[0].input).catch(String),
    };
    request.messages.push({ role: 'assistant', content }, { role: 'user', content: [result] });
    return note((await client.messages.create(request)).content[0].text);
  });
  const document = await atif(await record(subject, 'Where?'));
  await expect(changesOf((await workspace().import({ 'a.json': document })).run, subject)).rejects.toThrow(
    'an API other than Chat Completions',
  );
  expect(document).toMatchObject({
    schema_version: 'ATIF-v1.8',
    agent: {
      name: 'parcels',
      tool_definitions: [{ type: 'function', function: { name: 'find', parameters: { type: 'object' } } }],
    },
    steps: [
      { step_id: 1, source: 'system', message: 'Help.' },
      { step_id: 2, source: 'user', message: 'Where?' },
      {
        step_id: 3,
        source: 'agent',
        tool_calls: [{ tool_call_id: 'toolu_1', function_name: 'find', arguments: { id: 7 } }],
        observation: { results: [{ source_call_id: 'toolu_1', content: 'Error: No such parcel' }] },
        metrics: { prompt_tokens: 10, completion_tokens: 5 },
      },
      { step_id: 4, source: 'agent', message: 'Sorry.' },
      {
        step_id: 5,
        llm_call_count: 0,
        observation: {
          results: [{ subagent_trajectory_ref: [{ trajectory_id: document.subagent_trajectories[0].trajectory_id }] }],
        },
      },
    ],
    subagent_trajectories: [
      {
        agent: { name: 'notary' },
        steps: [{ llm_call_count: 0, tool_calls: [{ function_name: 'note', arguments: { args: ['Sorry.'] } }] }],
      },
    ],
    final_metrics: { total_prompt_tokens: 30, total_completion_tokens: 7, total_steps: 5 },
  });
});

test('a recorded run replays after export and import', async () => {
  const space = workspace();
  const { openai, close } = await provider([calling('find', { id: 7 }), { text: 'In Oslo.' }]);
  const find = tool('find', async (_) => ({ city: 'Oslo', at: new Date(0) }));
  const greet = tool('greet', async (name, times) => name.repeat(times));
  const expert = agent('expert', ({ question }) => toolLoop(openai, { find }, question));
  const subject = agent('parcels', async (question) => [await greet('Hi', 2), await expert({ question })]);
  const recorded = await record(subject, 'Where?');
  await close();
  const { run } = await space.import({ 'a.json': await atif(recorded) });
  expect([outline(run), run.end.totals]).toEqual([outline(recorded), recorded.totals]);
  expect(await changesOf(run, subject)).toEqual([]);
});

test('the lines of the v2.0 draft import, and a later version or a bad step is named', async () => {
  const lines = [
    { type: 'meta', meta: { schema_version: 'ATIF-v2.0' } },
    { type: 'trajectory', trajectory_id: 't', trajectory: { agent: { name: 'coder', model: { name: 'gpt-4o' } } } },
    {
      type: 'step',
      trajectory_id: 't',
      step: { step_id: 1, source: 'agent', content: [{ type: 'text', text: 'Hi' }], metrics: { input_tokens: 5 } },
    },
    { ...DOCUMENT, schema_version: 'ATIF-v3.0' },
    { ...DOCUMENT, steps: [{ step_id: 1, source: 'robot', message: '' }] },
  ];
  const { run, problems } = await workspace().import({ 'a.jsonl': jsonLines(lines) });
  expect([run.end.output, run.end.totals.input_tokens]).toEqual(['Hi', 5]);
  expect(problems).toEqual([
    'line 4: atif: "schema_version": expected ATIF-v1.x',
    expect.stringMatching(/^line 5: atif: "steps.0.source"/),
  ]);
});

test('final metrics count where no step has any', async () => {
  const steps = [{ step_id: 1, source: 'agent', message: 'Hi' }];
  const final_metrics = { total_prompt_tokens: 9, total_completion_tokens: 2, total_cost_usd: 0.25 };
  const { run } = await workspace().import({
    'a.json': { ...DOCUMENT, subagent_trajectories: [], steps, final_metrics },
  });
  expect(run.end.totals).toMatchObject({ input_tokens: 9, output_tokens: 2, cost_usd: 0.25, unpriced_calls: 0 });
});

test('a session id that gets redacted still finds its own run, and no other', async () => {
  const space = workspace();
  const documents = ['ada@example.org', 'bob@example.org'].map((id) => ({ ...DOCUMENT, session_id: id }));
  const { runs } = await space.import({ 'a.jsonl': jsonLines(documents) });
  const { hits } = await searchRuns({ conversation: 'bob@example.org' });
  expect(hits.map(({ entry }) => entry.run_id)).toEqual([runs[1].header.run_id]);
  expect(space.storedText()).not.toMatch(/ada@|bob@/);
});
