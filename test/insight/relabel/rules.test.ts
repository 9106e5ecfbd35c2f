import { agent, record, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { trajectoryOf } from '../../../src/format/run.js';
import { episodeOf } from '../../../src/insight/relabel/episode.js';
import { outcomeOf } from '../../../src/insight/relabel/outcome.js';
import { SHAPES } from '../../../src/insight/relabel/shapes.js';
import { calling, toolLoop } from '../../support/runs.js';
import { provider } from '../../support/servers.js';
import { toolCall, workspace } from '../interop/support.js';
import { says, user, uses } from './support.js';

const ASK = user('Cancel the order for my blue lamp.');
const FOUND = uses('get_order', { item: 'lamp' }, '{"id": "ORD4412", "state": "open"}');
const expecting = (...names) => ({ metadata: { expected_actions: names.map((name) => ({ name })) } });

async function episode(messages, fields = {}) {
  return episodeOf((await workspace().import({ 'shop.json': { reward: 0, messages, ...fields } })).run);
}

test.each([
  ['an invented identifier', [...FOUND, says('Order ORD9999 is cancelled.')], {}, 'hallucination', 'hallucination'],
  [
    'a tool that was not offered',
    [...FOUND, says('Done.')],
    { tools: [{ function: { name: 'other' } }] },
    'hallucination',
    'hallucination',
  ],
  [
    'an identifier from a result, or in an example',
    [says('Your order, e.g. ABC123?'), user('No idea.'), ...FOUND, says('It is ORD4412, due 1030AM.')],
    {},
    'wrong_result',
    null,
  ],
  [
    'an identifier from a redacted address',
    [user('ORD4412@example.org'), says('So ORD4412.'), user('Yes.'), ...FOUND, says('Open.')],
    {},
    'wrong_result',
    null,
  ],
  [
    'a refusal',
    [...FOUND, ...uses('cancel_order', {}, 'Error: not allowed after shipping'), says('Sorry.')],
    {},
    'constraint_violation',
    null,
  ],
  [
    'a change that was not expected',
    [...uses('refund_order', {}, 'ok'), says('Done.')],
    expecting('cancel_order'),
    'constraint_violation',
    null,
  ],
  [
    'an error that lasts',
    [...FOUND, ...uses('cancel_order', {}, '{"error": "down"}'), says('Sorry.')],
    {},
    'tool_error',
    null,
  ],
  [
    'an error that a retry mends',
    [...uses('cancel_order', {}, 'Error: down'), ...uses('cancel_order', {}, ''), says('Done.')],
    {},
    'wrong_result',
    null,
  ],
  [
    'nothing but an error',
    [...uses('cancel_order', {}, 'Error: down'), says('Sorry.')],
    {},
    'tool_error',
    'nothing_achieved',
  ],
  [
    'an expected change that is missing',
    [...FOUND, says('It is open.')],
    expecting('get_user', 'cancel_order'),
    'incomplete',
    null,
  ],
  ['a hand-over', [...FOUND, ...uses('transfer_to_human', {}, 'ok'), says('Bye.')], {}, 'incomplete', null],
  ['no final answer', FOUND, {}, 'incomplete', null],
  ['another subject', [...uses('get_weather', { city: 'Oslo' }, 'Rain'), says('It rains.')], {}, 'off_topic', null],
  ['a claim with no observation', [says('Your order is cancelled.')], {}, 'wrong_result', 'nothing_achieved'],
  ['no answer at all', [], {}, 'incomplete', 'no_conversation'],
])('%s', async (_, messages, fields, failure, dropped) => {
  expect(outcomeOf(await episode([ASK, ...messages], fields))).toMatchObject({ failure, dropped });
});

test('achievements are changes and new findings, and not errors, repeats or empty results', async () => {
  const messages = [
    ASK,
    ...FOUND,
    ...FOUND,
    ...uses('search_stock', {}, '[]'),
    ...uses('pay', {}, 'Error: no'),
    ...uses('cancelOrder', { id: 1 }, ''),
  ];
  expect(outcomeOf(await episode(messages)).achievements).toEqual([
    { step: 2, kind: 'found', tool: 'get_order', arguments: { item: 'lamp' }, observation: FOUND[1].content },
    { step: 10, kind: 'changed', tool: 'cancelOrder', arguments: { id: 1 }, observation: '' },
  ]);
});

test('a recorded run whose tool threw keeps what its other tool found', async () => {
  const { openai } = await provider([calling('get_order', {}), calling('cancel_order', {})]);
  const tools = {
    get_order: tool('get_order', async () => ({ state: 'open' })),
    cancel_order: tool('cancel_order', async () => Promise.reject(new Error('Down'))),
  };
  const inner = agent('clerk', () => toolLoop(openai, tools, ASK.content, { stream: true }));
  const run = trajectoryOf(await record(agent('shop', () => inner())));
  expect(outcomeOf(episodeOf(run))).toMatchObject({
    failure: 'tool_error',
    dropped: null,
    achievements: [{ tool: 'get_order', observation: '{"state":"open"}' }],
  });
});

test('ShareGPT takes turns, with parallel calls as one', async () => {
  const both = {
    role: 'assistant',
    content: 'Looking.',
    tool_calls: [toolCall('a', 'get_a', {}), toolCall('b', 'get_b', {})],
  };
  const results = ['a', 'b'].map((id) => ({ role: 'tool', tool_call_id: id, content: id.toUpperCase() }));
  const row = SHAPES.sharegpt(
    await episode([{ role: 'system', content: 'Help.' }, ASK, user('Please.'), both, ...results, says('Done.')]),
    'Look.',
  );
  expect(row).toEqual({
    system: 'Help.',
    tools: '',
    conversations: [
      { from: 'human', value: 'Look.\nPlease.' },
      { from: 'function_call', value: '[{"name":"get_a","arguments":{}},{"name":"get_b","arguments":{}}]' },
      { from: 'observation', value: 'A\nB' },
      { from: 'gpt', value: 'Done.' },
    ],
  });
});
