import { describe, expect, test } from 'vitest';
import { PROVIDERS, providerOf } from '../../../src/format/providers/index.js';
import type { Answer } from '../../../src/format/providers/provider.js';
import type { Json } from '../../../src/platform/json.js';
import { EXAMPLES } from './examples.js';

const NO_USAGE = {
  input_tokens: null,
  output_tokens: null,
  cache_read_tokens: null,
  cache_write_tokens: null,
  reasoning_tokens: null,
};

function read(api: string, documents: Json[], headers: Record<string, string> = {}): Answer {
  const provider = providerOf(api);
  if (!provider) throw new Error(`No provider for ${api}`);
  return provider.answer({ documents, headers });
}

describe.each(Object.entries(EXAMPLES))('%s', (_name, { api, request, plain, events, finish }) => {
  const expected: Answer = {
    model: null,
    text: 'Let me look.',
    tool_calls: [{ id: 'c1', name: 'lookup', arguments: { id: 42 } }],
    finish_reason: finish,
    usage: { ...NO_USAGE, input_tokens: 10, output_tokens: 5, cache_read_tokens: 4 },
  };

  test('a plain response and a stream give the same answer', () => {
    expect(read(api, [plain])).toEqual(expected);
    expect(read(api, events)).toEqual(expected);
  });

  test('a stream cut short gives what arrived', () => {
    const cuts = events.map((_, length) => read(api, events.slice(0, length)));
    expect([...new Set(cuts.map((cut) => cut.text))]).toEqual(['', 'Let me', 'Let me look.']);
    expect(cuts.find((cut) => cut.text === 'Let me')?.finish_reason).toBeNull();
    expect(cuts.at(-1)?.tool_calls).toEqual(expected.tool_calls);
  });

  test('the conversation starts with the system prompt, and tool results have their own role', () => {
    expect(providerOf(api)?.messages(request)).toEqual([
      { role: 'system', text: 'Be brief.' },
      { role: 'user', text: 'Where?' },
      { role: 'assistant', text: '' },
      { role: 'tool', text: '{"at":"depot"}' },
    ]);
  });
});

test.each(PROVIDERS)('$api reads an error body as an empty answer', ({ api }) => {
  const errors: Json[] = [
    { type: 'error', error: { message: 'Slow down' } },
    { message: 'Slow down', status: 'error', model: 'm' },
    [{ error: { code: 429 } }],
    { throttlingException: { message: 'Slow down' } },
  ];
  for (const error of errors) {
    expect(read(api, [error])).toEqual({ model: null, text: '', tool_calls: [], finish_reason: null, usage: NO_USAGE });
  }
});

describe('OpenAI and compatible hosts', () => {
  const chunk = (call: Json): Json => ({ choices: [{ delta: { tool_calls: [call] } }] });

  test('interleaved calls are told apart by index, and unfinished arguments stay text', () => {
    const { tool_calls } = read('openai-chat', [
      chunk({ index: 0, id: 'a', function: { name: 'first', arguments: '[1' } }),
      chunk({ index: 1, id: 'b', function: { name: 'second', arguments: '[2' } }),
      chunk({ index: 0, function: { arguments: ']' } }),
    ]);
    expect(tool_calls.map((call) => call.arguments)).toEqual([[1], '[2']);
  });

  test('calls with no index are told apart by id', () => {
    const chunks = ['a', 'b'].map((id) => chunk({ id, function: { name: 'roll', arguments: '{}' } }));
    expect(read('openai-chat', chunks).tool_calls.map((call) => call.id)).toEqual(['a', 'b']);
  });

  test.each([
    [15, 5],
    [18, 8],
  ])('reasoning is counted once when the total is %i', (total_tokens, output_tokens) => {
    const completion_tokens_details = { reasoning_tokens: 3 };
    const usage = { prompt_tokens: 10, completion_tokens: 5, total_tokens, completion_tokens_details };
    expect(read('openai-chat', [{ usage }]).usage).toMatchObject({ output_tokens, reasoning_tokens: 3 });
  });

  test('a shell call is a tool call only when the client has to run it', () => {
    const output: Json[] = [
      { type: 'shell_call', call_id: 'hosted', action: {} },
      { type: 'shell_call_output', call_id: 'hosted' },
      { type: 'shell_call', call_id: 'local', action: { commands: ['ls'] } },
    ];
    expect(read('openai-responses', [{ output }]).tool_calls).toEqual([
      { id: 'local', name: 'shell', arguments: { commands: ['ls'] } },
    ]);
  });

  test('embeddings have a model and input tokens only', () => {
    const answer = read('openai-embeddings', [
      { data: [], model: 'e', usage: { prompt_tokens: 3, completion_tokens: 0 } },
    ]);
    expect(answer).toMatchObject({ model: 'e', usage: { ...NO_USAGE, input_tokens: 3 } });
  });
});

describe('Gemini', () => {
  test('a stream may be one JSON array, and thoughts count as output', () => {
    const chunks: Json[] = [
      { candidates: [{ content: { parts: [{ text: 'Hi' }] } }], modelVersion: 'g' },
      { candidates: [{ finishReason: 1 }], usageMetadata: { candidatesTokenCount: 1, thoughtsTokenCount: 7 } },
    ];
    const usage = { output_tokens: 8, reasoning_tokens: 7 };
    expect(read('gemini', [chunks])).toMatchObject({ model: 'g', text: 'Hi', finish_reason: '1', usage });
  });

  test('a blocked prompt gives the reason', () => {
    expect(read('gemini', [{ promptFeedback: { blockReason: 'SAFETY' } }]).finish_reason).toBe('SAFETY');
  });
});

describe('InvokeModel', () => {
  const headers = { 'x-amzn-bedrock-input-token-count': '3', 'x-amzn-bedrock-output-token-count': '2' };
  const usage = { ...NO_USAGE, input_tokens: 3, output_tokens: 2 };

  test.each<[string, Json]>([
    ['Titan', { results: [{ outputText: 'Hi', completionReason: 'done' }] }],
    ['Mistral', { outputs: [{ text: 'Hi', stop_reason: 'done' }] }],
    ['Llama', { generation: 'Hi', stop_reason: 'done' }],
    ['Cohere Command', { generations: [{ text: 'Hi', finish_reason: 'done' }] }],
    ['Cohere Command R', { text: 'Hi', finish_reason: 'done' }],
    ['Claude 2', { completion: 'Hi', stop_reason: 'done' }],
    ['DeepSeek', { choices: [{ text: 'Hi', stop_reason: 'done' }] }],
  ])('reads %s, with the counts in the headers', (_model, body) => {
    expect(read('bedrock-invoke', [body], headers)).toMatchObject({ text: 'Hi', finish_reason: 'done', usage });
  });

  test("Cohere's closing event adds its calls and counts, and does not repeat the text", () => {
    const closing: Json = {
      event_type: 'stream-end',
      response: { text: 'Hi', tool_calls: [{ name: 'lookup', parameters: { id: 42 } }] },
      'amazon-bedrock-invocationMetrics': { inputTokenCount: 3, outputTokenCount: 2 },
    };
    const documents: Json[] = [{ chunk: { event_type: 'text-generation', text: 'Hi' } }, { chunk: closing }];
    const tool_calls = [{ id: null, name: 'lookup', arguments: { id: 42 } }];
    expect(read('bedrock-invoke', documents)).toMatchObject({ text: 'Hi', tool_calls, usage });
  });

  test("the model's own counts come before Bedrock's", () => {
    expect(read('bedrock-invoke', [{ generation: '', generation_token_count: 9 }], headers).usage.output_tokens).toBe(
      9,
    );
  });
});
