import { expect, test } from 'vitest';
import { providerOf, recognise, vendorOf } from '../../../src/format/providers/index.js';
import type { JsonObject } from '../../../src/platform/json.js';

const messages = [{ role: 'user', content: 'Hi' }];
const chat = { model: 'm', messages };
const vertex = { anthropic_version: 'vertex-2023-10-16', messages };
const at = (path: string): URL => new URL(path, 'https://gateway.example');

test.each<[string, JsonObject, string]>([
  ['/team/v1/chat/completions', chat, 'openai-chat /chat/completions m chat'],
  ['/openai/deployments/prod/chat/completions?api-version=1', chat, 'openai-chat /chat/completions prod chat'],
  ['/v1/responses', { model: 'm', input: 'Hi' }, 'openai-responses /responses m chat'],
  ['/v1/responses', { prompt: { id: 'pmpt_1' } }, 'openai-responses /responses null chat'],
  ['/openai/deployments/e/embeddings', { input: ['Hi'] }, 'openai-embeddings /embeddings e embeddings'],
  ['/v1/messages?beta=true', chat, 'anthropic-messages /messages m chat'],
  ['/publishers/anthropic/models/c%401:rawPredict', vertex, 'anthropic-messages :rawPredict c@1 chat'],
  ['/publishers/anthropic/models/c:streamRawPredict', vertex, 'anthropic-messages :streamRawPredict c chat'],
  ['/v1beta/models/g:streamGenerateContent?alt=sse', { contents: [] }, 'gemini :streamGenerateContent g chat'],
  ['/v1beta/models/g:embedContent', { content: {} }, 'gemini :embedContent g embeddings'],
  ['/v1beta/models/g:batchEmbedContents', { requests: [] }, 'gemini :batchEmbedContents g embeddings'],
  ['/v1/models/text-embedding:predict', { instances: [] }, 'gemini :predict text-embedding embeddings'],
  ['/model/nova%3A0/converse-stream', { messages }, 'bedrock-converse /converse-stream nova:0 chat'],
  ['/model/arn:prompt/p/converse', {}, 'bedrock-converse /converse arn:prompt/p chat'],
  ['/model/100%/invoke', { prompt: 'Hi' }, 'bedrock-invoke /invoke 100% chat'],
  ['/model/t/invoke', { inputText: 'Hi', textGenerationConfig: {} }, 'bedrock-invoke /invoke t chat'],
  ['/model/t/invoke', { inputText: 'Hi' }, 'bedrock-invoke /invoke t embeddings'],
  ['/model/c/invoke', { texts: ['Hi'] }, 'bedrock-invoke /invoke c embeddings'],
])('%s with %j is a model call', (path, request, expected) => {
  const { provider, endpoint } = recognise(at(path), request) ?? {};
  expect(`${provider?.api} ${endpoint?.path} ${endpoint?.model} ${provider?.operation(request)}`).toBe(expected);
});

test.each<[string, JsonObject]>([
  ['/messages', { text: 'Hi' }],
  ['/messages', { model: 'sms', messages: [{ to: '555', text: 'Hi' }] }],
  ['/v1/messages/count_tokens', chat],
  ['/v1/threads/t/messages', { role: 'user', content: 'Hi' }],
  ['/publishers/anthropic/models/count-tokens:rawPredict', vertex],
  ['/surveys/1/responses', { input: 'Yes', prompt: { id: 'q1' } }],
  ['/v1/responses/input_tokens', { model: 'm', input: 'Hi' }],
  ['/embeddings', { vector: [1] }],
  ['/v1beta/models/g:countTokens', { contents: [] }],
  ['/v1/models/imagen:predict', { instances: [] }],
  ['/model/churn/invoke', { features: [1] }],
])('%s with %j is not a model call', (path, request) => {
  expect(recognise(at(path), request)).toBeUndefined();
});

test('an unknown API has no provider', () => {
  expect(providerOf('constructor')).toBeUndefined();
});

test.each([
  ['openai-chat', 'https://api.groq.com/openai/v1', 'groq'],
  ['openai-chat', 'https://api.x.ai/v1', 'x_ai'],
  ['openai-chat', 'https://notx.ai/v1', 'openai'],
  ['openai-chat', 'https://r.openai.azure.com/openai/v1', 'azure.ai.openai'],
  ['openai-chat', 'https://r.services.ai.azure.com/models', 'azure.ai.inference'],
  ['openai-responses', 'https://bedrock-mantle.us-east-1.api.aws/v1', 'aws.bedrock'],
  ['anthropic-messages', 'https://us-east5-aiplatform.googleapis.com/v1', 'gcp.vertex_ai'],
  ['anthropic-messages', 'http://127.0.0.1:8080', 'anthropic'],
  ['gemini', 'https://gateway.example', 'gcp.gemini'],
  ['bedrock-invoke', 'https://gateway.example', 'aws.bedrock'],
])('%s at %s belongs to %s', (api, url, vendor) => {
  expect(vendorOf(api, new URL(url))).toBe(vendor);
});
