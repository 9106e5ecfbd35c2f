import { randomUUID } from 'node:crypto';
import Anthropic from '@anthropic-ai/sdk';
import { agent, diffRuns, effect, record, replay, tool } from 'agenttel';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatText } from '../../../src/review/reports/text.js';
import { ask, calling, configured, drift, kinds, toolLoop } from '../../support/runs.js';
import { provider, serve, sleep } from '../../support/servers.js';

const find = tool('find', async ({ id }) => ({ id, status: 'shipped' }));
const note = tool('note', async (value) => value);
const looping =
  (calls) =>
  ({ body }) => {
    const done = body.messages.filter(({ role }) => role === 'tool').length;
    return done < calls ? calling('find', { id: done }) : { text: 'Shipped.' };
  };

describe('one edit in a run of 30 model calls is one change', () => {
  const schema = (properties) => [
    {
      type: 'function',
      function: {
        name: 'find',
        description: 'Runs find.',
        parameters: { type: 'object', properties, required: Object.keys(properties) },
      },
    },
  ];
  const base = { tools: schema({ id: { type: 'number' } }) };
  test.each([
    [
      { system: 'Help the client.' },
      { kind: 'system_prompt', path: 'messages[0].content', before: 'Help the customer.', after: 'Help the client.' },
    ],
    [{ model: 'gpt-4o-mini' }, { kind: 'model', path: 'model', before: 'gpt-4o', after: 'gpt-4o-mini' }],
    [{ temperature: 0 }, { kind: 'parameter', path: 'temperature', before: null, after: 0 }],
    [
      { tools: schema({ key: { type: 'number' } }) },
      { kind: 'tool_schema', path: 'tools[0].function.parameters', detail: 'find' },
    ],
    [
      { tools: [{ type: 'function', function: { name: 'first' } }, ...base.tools] },
      { kind: 'tool_schema', path: 'tools[0]', before: null, detail: 'first' },
    ],
  ])('%j', async (edit, change) => {
    const { openai } = await provider(looping(29));
    const { diff } = await drift(
      () => toolLoop(openai, { find }, 'Where?', base),
      () => toolLoop(openai, { find }, 'Where?', { ...base, ...edit }),
    );
    expect(diff.changes).toMatchObject([{ step: 1, consequences: [], ...change }]);
    expect(diff.changes[0].repeats).toHaveLength(29);
  });
});

test('a long history that is now trimmed is one change, and the kept messages are no part of it', async () => {
  const { openai } = await provider(() => ({ text: 'Noted.' }));
  const history = Array.from({ length: 120 }, (_, at) => ({
    role: at % 2 ? 'user' : 'assistant',
    content: `Line ${at}`,
  }));
  const { diff } = await drift(
    () => ask(openai, history),
    () => ask(openai, history.slice(100)),
  );
  expect(diff.changes).toMatchObject([{ kind: 'message', path: 'messages[0]', after: null }]);
  expect(diff.changes[0].consequences.map(({ before, after }) => [before, after])).toEqual(
    history.slice(1, 100).map((message) => [message, null]),
  );
});

test('between live runs, an error that is now a result is shown whole, and redaction is not blamed', async () => {
  // A busy machine would add a notice of slow tools.
  configured({ 'anomaly-detection': { enabled: false } });
  const subject = (body) => agent('subject', (email) => tool('find', body)(email).catch(() => null));
  const { changes, notices } = diffRuns(
    await record(
      subject(() => Promise.reject(new Error('The database is down.'))),
      'ann@shop.example',
    ),
    await record(
      subject(async () => ({ status: 'lost' })),
      'ann@shop.example',
    ),
  );
  expect(changes).toMatchObject([{ kind: 'tool_result', after: { result: { status: 'lost' } } }]);
  expect([changes[0].excerpt, notices]).toEqual([undefined, []]);
});

test('an edit deep in a long conversation is one change that repeats, beside a later one', async () => {
  const { openai } = await provider(() => ({ text: 'Noted.' }));
  const chat = (edited) => async () => {
    const messages = [{ role: 'system', content: 'Take notes of all that the customer says, and keep them short.' }];
    for (let turn = 0; turn < 40; turn++) {
      messages.push({
        role: 'user',
        content: `This is note ${turn} of the customer, on ${edited[turn] ?? 'nothing'}.`,
      });
      messages.push({ role: 'assistant', content: await ask(openai, messages) });
    }
  };
  const { diff } = await drift(chat({}), chat({ 20: 'saddles', 33: 'bells' }));
  expect(
    diff.changes.map(({ step, path, repeats, consequences }) => [step, path, repeats.length, consequences]),
  ).toEqual([
    [21, 'messages[41].content', 19, []],
    [34, 'messages[67].content', 6, []],
  ]);
});

test('independent edits all show at once, in order', async () => {
  const { openai } = await provider(looping(2));
  const { diff } = await drift(
    () => toolLoop(openai, { find }, 'Where?'),
    async () =>
      `${await toolLoop(openai, { find: ({ id }) => find({ id: id && 7 }) }, 'Where is it?', { system: 'Be brief.' })}!`,
  );
  expect(diff.changes.map(({ step, kind }) => [step, kind])).toEqual([
    [1, 'system_prompt'],
    [1, 'message'],
    [4, 'tool_arguments'],
    [null, 'output'],
  ]);
});

test('what follows from a dropped call is folded under it', async () => {
  const { openai } = await provider(looping(2));
  const { diff } = await drift(
    () => toolLoop(openai, { find }, 'Where?'),
    () => toolLoop(openai, { find: (args) => (args.id ? find(args) : 'cached') }, 'Where?'),
  );
  expect(diff.changes).toMatchObject([
    { step: 2, kind: 'step_removed', consequences: [{ step: 3, kind: 'message', repeats: [5] }] },
  ]);
  expect(formatText(diff, 'run')).toMatchInlineSnapshot(`
    "run: drift, 1 change

      1. step 2: step removed: tool find({ id: 0 })
         ↳ step 3: message changed at messages[3].content
             [-{"id":0,"status":"shipped"}-]{+"cached"+}
             The same in step 5.

      steps 5 → 4, tokens in 387 → 387, tokens out 8 → 8, cost $0.001048 → $0.001048"
  `);
});

test('a new failure is the cause, and the steps never reached follow from it', async () => {
  const { diff } = await drift(
    async () => note(await note(1)),
    async () => (await note(1)).missing.field,
  );
  expect(diff.changes).toMatchObject([
    {
      kind: 'status',
      before: 'success',
      after: 'failure',
      detail: expect.stringContaining('TypeError'),
      consequences: [{ kind: 'step_removed', step: 2 }],
    },
  ]);
});

test('Anthropic’s system prompt and beta header count', async () => {
  const server = await provider(() => ({ text: 'ok' }));
  const client = new Anthropic({ baseURL: server.url, apiKey: 'dummy' });
  const version = (system, headers) => async () =>
    void (await client.messages.create(
      { model: 'claude', max_tokens: 9, system, messages: [{ role: 'user', content: 'hi' }] },
      { headers },
    ));
  const { diff } = await drift(version('Be kind.'), version('Be firm.', { 'anthropic-beta': 'x' }));
  expect(diff.changes.map(({ kind, path }) => [kind, path])).toEqual([
    ['system_prompt', 'system'],
    ['header', 'headers.anthropic-beta'],
  ]);
});

test('an HTTP request is compared by path, query and body, to the last digit', async () => {
  const { url } = await serve((_, response) => response.end());
  const post = (path, body) => async () => void (await fetch(url + path, { method: 'POST', body }));
  const paths = async (...versions) => (await drift(...versions)).diff.changes.map(({ path }) => path);
  expect(await paths(post('/a/1?x=1', '{"n":1}'), post('/a/2?x=2', '{"n":2}'))).toEqual(['path', 'query.x', 'body.n']);
  expect(await paths(post('/a?x=1&y=2', '{"a":1,"b":2}'), post('/a?y=2&x=1', '{ "b": 2, "a": 1 }'))).toEqual([]);
  expect(await paths(post('/a', '{"id":9007199254740993}'), post('/a', '{"id":9007199254740992}'))).toEqual(['body']);
});

test('a short query value, an idempotency key and the app’s own /v1/metrics count', async () => {
  const { url } = await serve((_, response) => response.end());
  const post = (path, init) => async () => void (await fetch(url + path, { method: 'POST', ...init }));
  const paths = async (...versions) => (await drift(...versions)).diff.changes.map(({ path }) => path);
  const keyed = (key) => post('/pay', { headers: { 'Idempotency-Key': key } });
  expect(await paths(post('/kv?key=color&token=ETH'), post('/kv?key=size&token=BTC'))).toEqual([
    'query.key',
    'query.token',
  ]);
  expect([await paths(keyed('a'), keyed('b')), await paths(keyed('a'), post('/pay'))]).toEqual([
    ['headers.idempotency-key'],
    ['headers.idempotency-key'],
  ]);
  expect(await paths(post('/v1/metrics', { body: '{"n":1}' }), post('/v1/metrics', { body: '{"n":2}' }))).toEqual([
    'body.n',
  ]);
});

test('the order of a schema’s properties counts', async () => {
  const { openai } = await provider(() => ({ text: '{}' }));
  const version =
    (...keys) =>
    () =>
      ask(openai, 'hi', {
        response_format: { schema: { type: 'object', properties: Object.fromEntries(keys.map((key) => [key, {}])) } },
      });
  expect((await drift(version('why', 'answer'), version('answer', 'why'))).diff.changes).toMatchObject([
    { kind: 'parameter', path: 'response_format.schema.properties' },
  ]);
});

describe('two live runs', () => {
  const twice = async (first, second = first, options = undefined) =>
    diffRuns(await record(agent('live', first)), await record(agent('live', second)), options);

  test('are the same despite provider ids, times and generated ids', async () => {
    const { openai } = await provider(looping(2));
    const stamped = tool('find', async ({ id }) => ({ id, at: new Date(), epoch: Date.now() }));
    const diff = await twice(async () => {
      await sleep(3);
      await toolLoop(openai, { find: stamped }, `At ${new Date().toISOString()}, ticket ${randomUUID()}`, {
        stream: true,
      });
      return openai.chat.completions.create({ model: 'gpt-4o', messages: [{ role: 'tool' }, { role: 'tool' }] });
    });
    expect(diff.changes).toEqual([]);
  });

  test('differ in a date that is data', async () => {
    expect(
      kinds(
        await twice(
          () => note('2024-05-20T10:00:00Z'),
          () => note('2024-05-21T10:00:00Z'),
        ),
      ),
    ).toEqual(['tool_arguments']);
  });

  test('name a changed tool result as the cause of all that follows', async () => {
    const { openai } = await provider(({ body }) =>
      body.messages.length < 3 ? calling('find', { id: 1 }) : { text: `It is ${body.messages.at(-1).content}` },
    );
    const answering = (status) => () => toolLoop(openai, { find: tool('find', async () => ({ status })) }, 'Where?');
    const diff = await twice(answering('shipped'), answering('lost'));
    expect(diff.changes).toMatchObject([
      { step: 2, kind: 'tool_result', path: 'result.status', before: 'shipped', after: 'lost' },
    ]);
    expect(diff.changes[0].consequences.map(({ kind }) => kind)).toEqual(['message', 'model_response', 'output']);
    expect(diff.totals.before.cost_usd).toBeGreaterThan(0);
  });

  test('are the same whichever parallel branch was slower', async () => {
    const branches = (delays) => () =>
      Promise.all(
        ['a', 'b'].map(async (name, index) =>
          note(await tool('slow', (value) => sleep(delays[index]).then(() => value))(name)),
        ),
      );
    expect((await twice(branches([1, 30]), branches([30, 1]))).changes).toEqual([]);
  });
});

describe('settings', () => {
  const version = (openai, id, temperature) => async () => {
    await ask(openai, 'hi', { temperature, metadata: { request: id } });
    await tool('log', async () => {})({ trace: id, lines: [{ at: id }] });
  };

  test('leave out ignored paths, and turn a kind into a notice', async () => {
    const { openai } = await provider(() => ({ text: 'ok' }));
    configured({ diff: { ignore: ['metadata.request', 'log:args[*].trace'], severity: { parameter: 'notice' } } });
    const { diff, recorded } = await drift(version(openai, 'a', 0), version(openai, 'b', 1));
    expect([diff.changes.map(({ path }) => path), diff.notices.map(({ kind }) => kind)]).toEqual([
      ['args[0].lines[0].at'],
      ['parameter'],
    ]);
    expect((await replay(recorded, version(openai, 'b', 1), { ignore: ['**.at'] })).diff.verdict).toBe('same');
  });

  test('cannot hide a call that has no recording', async () => {
    configured({ diff: { ignore: ['**'], severity: { step_added: 'ignore' } } });
    expect(
      kinds(
        (
          await drift(
            async () => {},
            () => effect('new', async () => 1).catch(() => {}),
          )
        ).diff,
      ),
    ).toEqual(['step_added']);
  });
});

test.each(['toString', 'valueOf', 'hasOwnProperty'])('a key named %s that comes or goes is drift', async (key) => {
  const [lacks, has] = [
    await record(agent('p', () => ({ a: 1 }))),
    await record(agent('p', () => ({ a: 1, [key]: 2 }))),
  ];
  const paths = (a, b) => diffRuns(a, b).changes.map(({ path }) => path);
  expect([paths(lacks, has), paths(has, lacks)]).toEqual([[`output.${key}`], [`output.${key}`]]);
});

test('two runs of arbitrary calls are the same exactly when the calls are', async () => {
  const value = fc.jsonValue({ maxDepth: 2 }).map((json) => JSON.parse(JSON.stringify(json)));
  const keyed = fc.dictionary(
    fc.constantFrom('_t', '__proto__', 'constructor', 'toString', '~_t', 'a', '$base'),
    fc.oneof(fc.nat(2), fc.array(fc.nat(2), { maxLength: 3 })),
    { noNullPrototype: true },
  );
  const call = fc.tuple(fc.constantFrom('a', 'b'), fc.oneof(fc.nat(2), keyed, value));
  const program = (calls) => async () => {
    for (const [name, argument] of calls) await tool(name, async () => 1)(argument);
  };
  const sorted = (calls) =>
    JSON.stringify(calls, (_, part) =>
      part?.constructor === Array || typeof part !== 'object' || !part
        ? part
        : Object.entries(part)
            .sort(([a], [b]) => (a < b ? -1 : 1))
            .concat('object'),
    );
  await fc.assert(
    fc.asyncProperty(
      fc.array(call, { maxLength: 5 }),
      fc.nat(4),
      fc.nat(1),
      fc.array(call, { maxLength: 1 }),
      async (calls, at, removed, added) => {
        const edited = calls.toSpliced(at, removed, ...added);
        const diff = diffRuns(await record(agent('p', program(calls))), await record(agent('p', program(edited))));
        expect(diff.verdict).toBe(sorted(calls) === sorted(edited) ? 'same' : 'drift');
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});
