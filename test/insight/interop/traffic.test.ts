import { gzipSync } from 'node:zlib';
import {
  BedrockRuntimeClient,
  ConverseCommand,
  ConverseStreamCommand,
  InvokeModelWithResponseStreamCommand,
} from '@aws-sdk/client-bedrock-runtime';
import { agent, record, tool } from 'agenttel';
import { describe, expect, test } from 'vitest';
import { project } from '../../support/project.js';
import { calling, toolLoop } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';
import { changesOf, exported, jsonLines, outline, workspace } from './support.js';

const MODEL = 'anthropic.claude-3-haiku-20240307-v1:0';
const ARN = 'arn:aws:sts::123456789012:assumed-role/parcels/session-1';
const user = (text) => ({ role: 'user', content: [{ text }] });
const asks = (toolUseId) => ({
  role: 'assistant',
  content: [{ toolUse: { toolUseId, name: 'find', input: { id: 7 } } }],
});
const gives = (toolUseId, text) => ({ role: 'user', content: [{ toolResult: { toolUseId, content: [{ text }] } }] });
const says = (text) => ({ role: 'assistant', content: [{ text }] });

function logged(requestId, second, messages, message, fields = {}) {
  const usage = { inputTokens: 100, outputTokens: 10, cacheReadInputTokens: 50 };
  const stopReason = message?.content[0].toolUse ? 'tool_use' : 'end_turn';
  return {
    schemaType: 'ModelInvocationLog',
    timestamp: `2026-01-31T10:00:${String(second).padStart(2, '0')}Z`,
    accountId: '123456789012',
    identity: { arn: ARN },
    region: 'eu-west-1',
    inferenceRegion: 'eu-central-1',
    requestId,
    operation: 'Converse',
    modelId: MODEL,
    input: { inputBodyJson: { messages }, inputTokenCount: 100 },
    output: message && {
      outputBodyJson: { output: { message }, stopReason, usage, metrics: { latencyMs: 850 } },
      outputTokenCount: 10,
    },
    ...fields,
  };
}

const roundTrip = (id, city, fields) => [
  logged(`${id}1`, 1, [user('Where?')], asks(id), fields),
  logged(`${id}2`, 3, [user('Where?'), asks(id), gives(id, city)], says(`In ${city}.`), fields),
];

const bedrock = () =>
  new BedrockRuntimeClient({
    region: 'eu-west-1',
    endpoint: 'http://127.0.0.1:9',
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
  });

describe('Bedrock invocation logs', () => {
  test('calls that continue one conversation make a run, across files and among equal openings', async () => {
    const [a, b] = [roundTrip('a', 'Oslo'), roundTrip('b', 'Bern')];
    const { runs } = await workspace().import({
      '1.json.gz': gzipSync(jsonLines([b[1], a[0], a[0]])),
      '2.json': jsonLines([b[0], a[1]]),
    });
    expect(runs.map(({ steps, end }) => [steps[1].observation.result, end.output])).toEqual([
      ['Oslo', 'In Oslo.'],
      ['Bern', 'In Bern.'],
    ]);
    expect(runs[0].header).toMatchObject({
      run_id: expect.stringMatching(/^20260131-100001-000-/),
      agent: 'parcels',
      input: ['Where?'],
      metadata: { caller_arn: ARN, account_id: '123456789012', region: 'eu-west-1', inference_region: 'eu-central-1' },
    });
    expect(runs[0].steps.map((step) => [step.start_ms, step.duration_ms])).toEqual([
      [0, 850],
      [850, 0],
      [2000, 850],
    ]);
    expect(runs[0].end.totals).toMatchObject({ input_tokens: 300, output_tokens: 20, unpriced_calls: 0 });
  });

  test('reading the files several times for want of memory changes nothing', async () => {
    const space = workspace();
    const files = {
      'a.json': jsonLines([
        ...roundTrip('a', 'Oslo'),
        ...[1, 2, 3, 4].map((n) => logged(`n${n}`, n, [user(`Q${n}`)], says('A'))),
      ]),
    };
    const first = await space.import(files, { budget: 1000 });
    const again = await space.import(files);
    expect([first.runs.length, again.report.runs.map(({ outcome }) => outcome)]).toEqual([
      5,
      Array(5).fill('unchanged'),
    ]);
  });

  test('a later import extends a run, and a smaller one does not cut it', async () => {
    const space = workspace();
    const [first, second] = roundTrip('a', 'Oslo');
    const outcomes = [];
    for (const records of [[first], [first, second], [first]]) {
      const [{ outcome, steps }] = (await space.import({ 'a.json': jsonLines(records) })).report.runs;
      outcomes.push([outcome, steps]);
    }
    expect([outcomes, space.storedFiles().length]).toEqual([
      [
        ['imported', 1],
        ['updated', 3],
        ['unchanged', 3],
      ],
      1,
    ]);
  });

  test.each([
    ['aws logs filter-log-events', (text) => JSON.stringify({ events: [{ timestamp: 1, message: text }] }, null, 4)],
    ['a Logs Insights result', (text) => JSON.stringify({ results: [[{ field: '@message', value: text }]] })],
    ['an export to S3', (text) => `2026-01-31T10:00:01.000Z ${text}\n`],
    ['Firehose', (text) => JSON.stringify({ logEvents: [{ message: text }] }).repeat(2)],
  ])('a record is found inside %s', async (_, wrap) => {
    const { runs, problems } = await workspace().import({ 'a.log': wrap(JSON.stringify(roundTrip('a', 'Oslo')[0])) });
    expect([problems, runs.map(outline)]).toEqual([[], [[`model ${MODEL}`]]]);
  });

  test('an error is a failed call, which its retry follows', async () => {
    const throttled = (id, text) => logged(id, 0, [user(text)], undefined, { errorCode: 'ThrottlingException' });
    const { runs } = await workspace().import({
      'a.json': jsonLines([throttled('x', 'A'), logged('y', 1, [user('A')], says('B')), throttled('z', 'C')]),
    });
    expect(runs.map(({ steps, end }) => [end.status, steps.map(({ observation }) => observation.status)])).toEqual([
      ['success', [429, 200]],
      ['failure', [429]],
    ]);
  });

  test('a record with no body keeps its tokens, and cannot be replayed', async () => {
    const input = {
      inputBodyS3Path: 's3://logs/data/a_input.json.gz',
      inputTokenCount: 9000,
      cacheReadInputTokenCount: 500,
    };
    const { run } = await workspace().import({
      'a.json': logged('a', 0, [], undefined, { input, output: { outputTokenCount: 7 } }),
    });
    expect(run.end.totals).toMatchObject({ model_calls: 1, input_tokens: 9500, output_tokens: 7 });
    await expect(changesOf(run, () => {})).rejects.toThrow('holds no request or response body');
  });

  test('a run replays through the AWS SDK, with its tool wrapped or not', async () => {
    const { run } = await workspace().import({ 'a.json': jsonLines(roundTrip('a', 'Oslo')) });
    const client = bedrock();
    const loop = (find) => async (question) => {
      for (const messages = [user(question)]; ; ) {
        const { message } = (await client.send(new ConverseCommand({ modelId: MODEL, messages }))).output;
        const [{ toolUse, text }] = message.content;
        if (!toolUse) return text;
        messages.push(message, gives(toolUse.toolUseId, await find(toolUse.input)));
      }
    };
    expect(await changesOf(run, loop(tool('find', async (_) => 'live')))).toEqual([]);
    expect(
      await changesOf(
        run,
        loop(async () => 'Oslo'),
      ),
    ).toEqual([]);
    expect(
      await changesOf(
        run,
        loop(async () => 'Bern'),
      ),
    ).toMatchObject([{ kind: 'message', step: 3 }]);
  });

  test('both kinds of stream replay as events', async () => {
    const chunks = [
      { type: 'message_start', message: { usage: { input_tokens: 4 } } },
      { type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: 'Hi' } },
      { type: 'message_stop', 'amazon-bedrock-invocationMetrics': { invocationLatency: 420, outputTokenCount: 2 } },
    ];
    const { runs } = await workspace().import({
      'a.json': jsonLines([
        logged('a', 0, [user('A')], asks('t'), { operation: 'ConverseStream' }),
        logged('b', 1, [user('B')], undefined, {
          operation: 'InvokeModelWithResponseStream',
          output: { outputBodyJson: chunks },
        }),
      ]),
    });
    expect(runs[0].steps[0].observation).toMatchObject({
      tool_calls: [{ name: 'find', arguments: { id: 7 } }],
      finish_reason: 'tool_use',
    });
    expect(runs[1].steps[0]).toMatchObject({ duration_ms: 420, observation: { text: 'Hi' } });
    const heard = [];
    const converse = async (text) => {
      const { stream } = await bedrock().send(new ConverseStreamCommand({ modelId: MODEL, messages: [user(text)] }));
      for await (const event of stream) heard.push(event.contentBlockDelta?.delta.toolUse.input);
    };
    const invoke = async (text) => {
      const { body } = await bedrock().send(
        new InvokeModelWithResponseStreamCommand({ modelId: MODEL, body: JSON.stringify({ messages: [user(text)] }) }),
      );
      for await (const { chunk } of body) heard.push(JSON.parse(Buffer.from(chunk.bytes)));
    };
    expect([await changesOf(runs[0], converse), await changesOf(runs[1], invoke)]).toEqual([[], []]);
    expect(heard.filter(Boolean)).toEqual(['{"id":7}', ...chunks]);
  });
});

describe('HAR', () => {
  const entry = (url, response, request = {}) => ({
    startedDateTime: '2026-01-31T10:00:00.000+01:00',
    time: 12.5,
    request: { method: 'GET', url, headers: [], ...request },
    response: { status: 200, headers: [], content: {}, ...response },
  });

  test.each([false, true])('a recorded run replays after export and import (streamed: %s)', async (stream) => {
    const space = workspace();
    const { openai, close } = await provider([calling('find', { id: 7 }), { text: 'In Oslo.' }]);
    const find = tool('find', async (_) => ({ city: 'Oslo' }));
    const subject = agent('parcels', ({ question }) => toolLoop(openai, { find }, question, { stream }));
    const recorded = await record(subject, { question: 'Where?' });
    await close();
    const { run } = await space.import({ 'a.har': await exported([recorded], { format: 'har' }) });
    expect([run.header.agent, run.end.totals]).toEqual(['parcels', recorded.totals]);
    expect(await changesOf(run, subject)).toEqual([]);
  });

  test('binary bodies, forms and queries survive too', async () => {
    const space = workspace();
    const server = await serve((_, response) => response.end(Buffer.from([0, 255, 1])));
    const subject = agent('upload', async () => {
      const body = new FormData();
      body.set('file', new Blob([Buffer.from([255, 0])]), 'a.bin');
      return [
        ...new Uint8Array(await (await fetch(`${server.url}/up?a=1&a=b%20c`, { method: 'POST', body })).arrayBuffer()),
      ];
    });
    const recorded = await record(subject);
    await server.close();
    const { run } = await space.import({ 'a.har': await exported([recorded], { format: 'har' }) });
    expect(run.steps[0].observation.body).toEqual({ base64: 'AP8B' });
    expect(await changesOf(run, subject)).toEqual([]);
  });

  test("a browser's archive loses its credentials, and a bad entry alone is left out", async () => {
    const space = workspace();
    const headers = [
      { name: 'Authorization', value: 'Bearer opaque-value-91' },
      { name: 'Cookie', value: 'sid=cookie-value-17' },
    ];
    const entries = [
      entry('https://shop.example/a', {
        content: { text: 'opaque-value-91', mimeType: 'text/plain' },
        headers: [
          { name: 'Content-Encoding', value: 'br' },
          { name: 'Set-Cookie', value: 'sid=cookie-value-17; Path=/' },
        ],
      }),
      entry('https://shop.example/b?api_key=query-value-55', { content: { size: 90 } }, { headers }),
      { request: 3 },
      entry('https://shop.example/c', { status: 0, _error: 'net::ERR_FAILED' }),
    ];
    const { run, problems } = await space.import({ 'shop.har': { log: { entries } } });
    expect(space.storedText()).not.toMatch(/-value-\d/);
    expect([outline(run), run.header.started_at, run.end.status]).toEqual([
      ['http GET /a', 'http GET /b', 'http GET /c'],
      '2026-01-31T09:00:00.000Z',
      'failure',
    ]);
    expect(run.header.imported.lacks).toBe('its archive was saved without the response body of GET /b');
    expect(problems).toEqual([expect.stringMatching(/har: entry 3: "request"/)]);
  });
});

test("nock's own recording imports, and replays with --module", async () => {
  const { url, close } = await provider([calling('find', { id: 7 }), { text: 'In Oslo.' }]);
  const shop = await serve((_, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('Oslo')),
  );
  const folder = project(
    {
      'agent.js': `import http from 'node:http'; import { gunzipSync } from 'node:zlib'; import OpenAI from 'openai';
        const find = () => new Promise((done) => http.get('${shop.url}/parcel?id=7', async (r) => done(String(gunzipSync(Buffer.concat(await r.toArray()))))));
        export async function parcels(question) {
          const openai = new OpenAI({ baseURL: '${url}/v1', apiKey: 'dummy' });
          const messages = [{ role: 'user', content: question }];
          for (;;) {
            const { message } = (await openai.chat.completions.create({ model: 'gpt-4o', messages })).choices[0];
            if (!message.tool_calls) return message.content;
            messages.push(message, { role: 'tool', tool_call_id: message.tool_calls[0].id, content: await find() });
          }
        }`,
      'tape.js': `import nock from 'nock'; import { writeFileSync } from 'node:fs';
        nock.recorder.rec({ output_objects: true, dont_print: true });
        await (await import('./agent.js')).parcels('Where?');
        await new Promise((done) => setTimeout(done, 100));
        writeFileSync('parcels.json', JSON.stringify(nock.recorder.play(), null, 4));`,
    },
    ['nock'],
  );
  expect(await folder.node(['tape.js'])).toMatchObject({ status: 0 });
  await Promise.all([close(), shop.close()]);
  expect((await folder.agenttel('import parcels.json')).stdout).toContain(
    'Imported 1 run from nock: 2 model calls, 1 tool call',
  );
  const replayed = await folder.agenttel('replay latest --module agent.js --json');
  expect([JSON.parse(replayed.stdout)[0].changes, replayed.status]).toEqual([[], 0]);
});
