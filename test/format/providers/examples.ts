import type { Json, JsonObject } from '../../../src/platform/json.js';

/** One exchange in which the model says "Let me look." and calls `lookup` with `{ id: 42 }`, for 10 + 5 tokens. */
export type Example = { api: string; path: string; request: JsonObject; plain: Json; events: Json[]; finish: string };

const text = 'Let me look.';
const input = { id: 42 };

const chatUsage = { prompt_tokens: 10, completion_tokens: 5, prompt_tokens_details: { cached_tokens: 4 } };
const chatChunk = (delta: Json, finish_reason: Json = null): Json => ({
  choices: [{ index: 0, delta, finish_reason }],
});
const chatCall = { id: 'c1', function: { name: 'lookup', arguments: '{"id":42}' } };

const openaiChat: Example = {
  api: 'openai-chat',
  path: '/v1/chat/completions',
  finish: 'tool_calls',
  request: {
    model: 'm',
    messages: [
      { role: 'developer', content: 'Be brief.' },
      { role: 'user', content: [{ type: 'text', text: 'Where?' }] },
      { role: 'assistant', content: null, tool_calls: [chatCall] },
      { role: 'tool', tool_call_id: 'c1', content: '{"at":"depot"}' },
    ],
  },
  plain: {
    choices: [{ message: { content: text, tool_calls: [chatCall] }, finish_reason: 'tool_calls' }],
    usage: chatUsage,
  },
  events: [
    chatChunk({ reasoning_content: 'Hmm.' }),
    chatChunk({ content: 'Let me' }),
    { choices: [{ index: 1, delta: { content: 'Another choice.' } }] },
    chatChunk({ content: ' look.' }),
    chatChunk({ tool_calls: [{ index: 0, id: 'c1', function: { name: 'lookup', arguments: '{"id"' } }] }),
    chatChunk({ tool_calls: [{ index: 0, function: { arguments: ':42}' } }] }, 'tool_calls'),
    { choices: [], usage: chatUsage },
  ],
};

const responsesCall = { type: 'function_call', id: 'fc', call_id: 'c1', name: 'lookup', arguments: '{"id":42}' };
const response: Json = {
  status: 'completed',
  output: [
    { type: 'reasoning', content: [{ type: 'reasoning_text', text: 'Hmm.' }] },
    { type: 'message', content: [{ type: 'output_text', text }] },
    responsesCall,
    { type: 'web_search_call', id: 'ws' },
  ],
  usage: { input_tokens: 10, output_tokens: 5, input_tokens_details: { cached_tokens: 4 } },
};

const openaiResponses: Example = {
  api: 'openai-responses',
  path: '/v1/responses',
  finish: 'completed',
  request: {
    model: 'm',
    instructions: 'Be brief.',
    input: [
      { role: 'user', content: 'Where?' },
      responsesCall,
      { type: 'function_call_output', call_id: 'c1', output: '{"at":"depot"}' },
    ],
  },
  plain: response,
  events: [
    { type: 'response.created', response: { status: 'in_progress', output: [] } },
    { type: 'response.output_item.added', output_index: 1, item: { type: 'message', content: [] } },
    { type: 'response.output_text.delta', output_index: 1, delta: 'Let me' },
    { type: 'response.output_text.delta', output_index: 1, delta: ' look.' },
    { type: 'response.output_item.added', output_index: 2, item: { ...responsesCall, arguments: '' } },
    { type: 'response.function_call_arguments.delta', output_index: 2, delta: '{"id"' },
    { type: 'response.function_call_arguments.delta', output_index: 2, delta: ':42}' },
    { type: 'response.completed', response },
  ],
};

const toolUse = { type: 'tool_use', id: 'c1', name: 'lookup', input };
const anthropicUsage = { input_tokens: 6, cache_read_input_tokens: 4, output_tokens: 5 };
const blockDelta = (index: number, delta: Json): Json => ({ type: 'content_block_delta', index, delta });

const anthropic: Example = {
  api: 'anthropic-messages',
  path: '/v1/messages',
  finish: 'tool_use',
  request: {
    model: 'm',
    system: [{ type: 'text', text: 'Be brief.' }],
    messages: [
      { role: 'user', content: 'Where?' },
      { role: 'assistant', content: [toolUse] },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'c1', content: '{"at":"depot"}' }] },
    ],
  },
  plain: {
    content: [{ type: 'thinking', thinking: 'Hmm.' }, { type: 'text', text }, toolUse, { type: 'server_tool_use' }],
    stop_reason: 'tool_use',
    usage: anthropicUsage,
  },
  events: [
    { type: 'message_start', message: { content: [], usage: { ...anthropicUsage, output_tokens: 1 } } },
    blockDelta(0, { type: 'text_delta', text: 'Let me' }),
    blockDelta(0, { type: 'text_delta', text: ' look.' }),
    { type: 'content_block_start', index: 1, content_block: { ...toolUse, input: {} } },
    blockDelta(1, { type: 'input_json_delta', partial_json: '{"id"' }),
    blockDelta(1, { type: 'input_json_delta', partial_json: ':42}' }),
    { type: 'message_delta', delta: { stop_reason: 'tool_use' }, usage: { output_tokens: 5 } },
  ],
};

const functionCall = { functionCall: { id: 'c1', name: 'lookup', args: input } };
const geminiChunk = (part: Json): Json => ({ candidates: [{ content: { parts: [part] } }] });
const geminiEnd = (parts: Json[]): Json => ({
  candidates: [{ content: { parts }, finishReason: 'STOP' }],
  usageMetadata: { promptTokenCount: 10, cachedContentTokenCount: 4, candidatesTokenCount: 5 },
});

const gemini: Example = {
  api: 'gemini',
  path: '/v1beta/models/m:generateContent',
  finish: 'STOP',
  request: {
    systemInstruction: { parts: [{ text: 'Be brief.' }] },
    contents: [
      { parts: [{ text: 'Where?' }] },
      { role: 'model', parts: [functionCall] },
      { role: 'user', parts: [{ functionResponse: { name: 'lookup', response: { at: 'depot' } } }] },
    ],
  },
  plain: geminiEnd([{ text: 'Hmm.', thought: true }, { text }, functionCall]),
  events: [geminiChunk({ text: 'Let me' }), geminiChunk({ text: ' look.' }), geminiChunk(functionCall), geminiEnd([])],
};

const converseUse = { toolUse: { toolUseId: 'c1', name: 'lookup', input } };
const converseUsage = { inputTokens: 6, cacheReadInputTokens: 4, outputTokens: 5 };
const converseDelta = (contentBlockIndex: number, delta: Json): Json => ({
  contentBlockDelta: { contentBlockIndex, delta },
});

const converse: Example = {
  api: 'bedrock-converse',
  path: '/model/m/converse',
  finish: 'tool_use',
  request: {
    system: [{ text: 'Be brief.' }],
    messages: [
      { role: 'user', content: [{ text: 'Where?' }] },
      { role: 'assistant', content: [converseUse] },
      { role: 'user', content: [{ toolResult: { toolUseId: 'c1', content: [{ json: { at: 'depot' } }] } }] },
    ],
  },
  plain: { output: { message: { content: [{ text }, converseUse] } }, stopReason: 'tool_use', usage: converseUsage },
  events: [
    { messageStart: { role: 'assistant' } },
    converseDelta(0, { text: 'Let me' }),
    converseDelta(0, { text: ' look.' }),
    { contentBlockStart: { contentBlockIndex: 1, start: { toolUse: { toolUseId: 'c1', name: 'lookup' } } } },
    converseDelta(1, { toolUse: { input: '{"id"' } }),
    converseDelta(1, { toolUse: { input: ':42}' } }),
    { messageStop: { stopReason: 'tool_use' } },
    { metadata: { usage: converseUsage } },
  ],
};

const throughInvoke = (example: Example, extra: JsonObject = {}): Example => ({
  ...example,
  api: 'bedrock-invoke',
  path: '/model/m/invoke',
  request: { ...example.request, ...extra },
  events: example.events.map((chunk) => ({ chunk })),
});

export const EXAMPLES: Record<string, Example> = {
  'OpenAI Chat Completions': openaiChat,
  'OpenAI Responses': openaiResponses,
  Anthropic: anthropic,
  Gemini: gemini,
  Converse: converse,
  'InvokeModel with Claude': throughInvoke(anthropic, { anthropic_version: 'bedrock-2023-05-31' }),
  'InvokeModel with Nova': throughInvoke(converse),
  'InvokeModel with a chat body': throughInvoke(openaiChat),
};
