import Anthropic from '@anthropic-ai/sdk';
import { betaTool } from '@anthropic-ai/sdk/helpers/beta/json-schema';
import {
  BedrockRuntimeClient,
  ConverseCommand,
  ConverseStreamCommand,
  InvokeModelCommand,
  InvokeModelWithResponseStreamCommand,
} from '@aws-sdk/client-bedrock-runtime';
import { GoogleGenAI } from '@google/genai';
import OpenAI from 'openai';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  type ProviderOptions,
  type Script,
  type ScriptedProvider,
  startProvider,
} from '../../../fixtures/provider/server.js';

const text = 'Let me look.';
const input = { id: 42 };
const turn = { text, toolCalls: [{ name: 'lookup', arguments: input }], usage: { input: 10, output: 5 } };
const chat = { model: 'm', messages: [{ role: 'user' as const, content: 'Where?' }] };

async function serve(script: Script = () => turn, options?: ProviderOptions): Promise<ScriptedProvider> {
  const provider = await startProvider(script, options);
  onTestFinished(provider.close);
  return provider;
}

async function collect<T>(stream: AsyncIterable<T> | undefined): Promise<T[]> {
  const items: T[] = [];
  for await (const item of stream ?? []) items.push(item);
  return items;
}

const openai = ({ url }: ScriptedProvider): OpenAI => new OpenAI({ baseURL: `${url}/v1`, apiKey: 'dummy' });

describe('openai', () => {
  test('reads chat completions, with fresh ids each time', async () => {
    const { completions } = openai(await serve()).chat;
    const plain = await completions.create(chat);
    const streamed = await completions
      .stream({ ...chat, stream_options: { include_usage: true } })
      .finalChatCompletion();
    const message = { content: text, tool_calls: [{ function: { name: 'lookup', arguments: '{"id":42}' } }] };
    const expected = { model: 'm', choices: [{ message, finish_reason: 'tool_calls' }], usage: { total_tokens: 15 } };
    expect([plain, streamed]).toMatchObject([expected, expected]);
    const ids = [plain, streamed].flatMap(({ id, choices }) => [id, choices[0]?.message.tool_calls?.[0]?.id]);
    expect(new Set(ids).size).toBe(4);
  });

  test('reads responses', async () => {
    const { responses } = openai(await serve());
    const request = { model: 'm', input: 'Where?' };
    const output = [{ content: [{ text }] }, { name: 'lookup', arguments: '{"id":42}' }];
    const expected = { model: 'm', status: 'completed', output, usage: { total_tokens: 15 } };
    expect(await responses.create(request)).toMatchObject(expected);
    expect(await responses.stream(request).finalResponse()).toMatchObject(expected);
  });

  test('reads embeddings as base64 and as numbers', async () => {
    const { embeddings } = openai(await serve());
    const request = { model: 'e', input: ['a', 'b'], dimensions: 4 };
    const { data } = await embeddings.create(request);
    expect(data.map(({ embedding }) => embedding.length)).toEqual([4, 4]);
    expect((await embeddings.create({ ...request, encoding_format: 'float' })).data).toEqual(data);
  });
});

describe('@anthropic-ai/sdk', () => {
  const request = { ...chat, max_tokens: 100 };
  const anthropic = ({ url }: ScriptedProvider): Anthropic => new Anthropic({ baseURL: url, apiKey: 'dummy' });

  test('reads messages', async () => {
    const { messages } = anthropic(await serve());
    const usage = { input_tokens: 10, output_tokens: 5 };
    const expected = { model: 'm', content: [{ text }, { name: 'lookup', input }], stop_reason: 'tool_use', usage };
    expect(await messages.create(request)).toMatchObject(expected);
    expect(await messages.stream(request).finalMessage()).toMatchObject(expected);
  });

  test.each([false, true])('runs a tool loop (stream: %s)', async (stream) => {
    const provider = await serve([turn, { text: 'At the depot.' }]);
    const run = (args: unknown): string => `found ${JSON.stringify(args)}`;
    const tools = [betaTool({ name: 'lookup', description: 'Finds an order', inputSchema: { type: 'object' }, run })];
    const last = await anthropic(provider).beta.messages.toolRunner({ ...request, tools, stream });
    expect(last.content).toMatchObject([{ text: 'At the depot.' }]);
    const content = [expect.objectContaining({ type: 'tool_result', content: 'found {"id":42}' })];
    expect(provider.requests[1]?.body.messages).toContainEqual({ role: 'user', content });
  });
});

test('@google/genai reads content', async () => {
  const { models } = new GoogleGenAI({
    apiKey: 'dummy',
    vertexai: false,
    httpOptions: { baseUrl: (await serve()).url },
  });
  const request = { model: 'm', contents: 'Where?' };
  const call = { functionCall: { name: 'lookup', args: input } };
  expect(await models.generateContent(request)).toMatchObject({
    modelVersion: 'm',
    candidates: [{ content: { parts: [{ text }, call] }, finishReason: 'STOP' }],
    usageMetadata: { totalTokenCount: 15 },
  });
  const chunks = await collect(await models.generateContentStream(request));
  const parts = chunks.flatMap((chunk) => chunk.candidates?.[0]?.content?.parts);
  expect(parts).toMatchObject([{ text: 'Let' }, { text: ' me' }, { text: ' look.' }, call]);
});

describe('@aws-sdk/client-bedrock-runtime', () => {
  const modelId = 'claude-v1:0';
  const converse = { modelId, messages: [{ role: 'user' as const, content: [{ text: 'Where?' }] }] };

  async function bedrock(script?: Script): Promise<BedrockRuntimeClient> {
    const { url: endpoint } = await serve(script, { http2: true });
    const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
    return new BedrockRuntimeClient({ endpoint, region: 'us-east-1', credentials, maxAttempts: 1 });
  }

  test('reads Converse, with arguments in several pieces', async () => {
    const client = await bedrock();
    const { output } = await client.send(new ConverseCommand(converse));
    expect(output?.message?.content).toMatchObject([{ text }, { toolUse: { name: 'lookup', input } }]);
    const events = await collect((await client.send(new ConverseStreamCommand(converse))).stream);
    const pieces = events.flatMap(
      ({ contentBlockDelta: event }) => event?.delta?.text ?? event?.delta?.toolUse?.input ?? [],
    );
    expect(pieces).toEqual(['Let', ' me', ' look.', '{"i', 'd":', '42}']);
    expect(events.at(-1)?.metadata?.usage?.totalTokens).toBe(15);
  });

  test('reads InvokeModel', async () => {
    const client = await bedrock();
    const request = { modelId, body: JSON.stringify({ messages: chat.messages }) };
    const { body } = await client.send(new InvokeModelCommand(request));
    expect(JSON.parse(body.transformToString())).toMatchObject({ model: modelId, content: [{ text }, { input }] });
    const frames = await collect((await client.send(new InvokeModelWithResponseStreamCommand(request))).body);
    const events: unknown[] = frames.map(({ chunk }) => JSON.parse(new TextDecoder().decode(chunk?.bytes)));
    expect(events).toContainEqual({
      type: 'content_block_delta',
      index: 0,
      delta: { type: 'text_delta', text: ' me' },
    });
  });

  test('sees a scripted error', async () => {
    const client = await bedrock([{ status: 429, headers: { 'x-amzn-errortype': 'ThrottlingException' } }]);
    await expect(client.send(new ConverseCommand(converse))).rejects.toMatchObject({ name: 'ThrottlingException' });
  });
});

describe('the server', () => {
  test('serves a list in order, and says when it has run out', async () => {
    const provider = await serve([{ status: 429, headers: { 'retry-after-ms': '1' } }, { text }]);
    const { completions } = openai(provider).chat;
    expect((await completions.create(chat)).choices[0]?.message.content).toBe(text);
    await expect(completions.create(chat)).rejects.toThrow('no answer for request 3');
    expect(provider.requests[2]).toMatchObject({
      api: 'openai-chat',
      path: '/v1/chat/completions',
      body: chat,
      index: 2,
    });
  });

  test('reports a script that throws, and an unknown path', async () => {
    const provider = await serve(() => Promise.reject(new Error('broken script')));
    await expect(openai(provider).chat.completions.create(chat)).rejects.toThrow('broken script');
    await expect(openai(provider).models.list()).rejects.toThrow('no API at GET /v1/models');
  });

  test('sends an event without waiting for the next, and close() cuts the stream', async () => {
    const provider = await serve([{ text }], { delayMs: 600_000 });
    const chunks = (await openai(provider).chat.completions.create({ ...chat, stream: true }))[Symbol.asyncIterator]();
    expect((await chunks.next()).done).toBe(false);
    await provider.close();
    await expect(chunks.next()).rejects.toThrow();
  });
});
