import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import type { Usage } from '../trajectory/run.js';
import { emptyAnswer, total, updateUsage, wholeCall } from './answer.js';
import { splitTurn, systemPrompt, textOf, userTexts } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText, decoded, printed } from './lenient.js';
import type { Answer, Message, Provider, Reply } from './provider.js';

const METHOD = /\/(?:models|tunedModels|endpoints)\/([^/]+)(:\w+)$/;

const BODIES = new Map<string, (request: JsonObject, model: string) => boolean>([
  [':generateContent', hasContents],
  [':streamGenerateContent', hasContents],
  [':embedContent', (request) => isObject(request.content)],
  [':batchEmbedContents', (request) => Array.isArray(request.requests)],
  // On Vertex, text embeddings share this method with image and custom models.
  [':predict', (request, model) => Array.isArray(request.instances) && model.includes('embedding')],
]);

export const gemini: Provider = {
  api: 'gemini',
  operation: (request) => (hasContents(request) ? 'chat' : 'embeddings'),
  recognise(url, request) {
    const [, model, path] = METHOD.exec(url.pathname) ?? [];
    return model && path && BODIES.get(path)?.(request, model) ? { path, model: decoded(model) } : undefined;
  },
  fields: {
    system: ['systemInstruction', 'system_instruction'],
    messages: ['contents', 'content', 'requests', 'instances'],
    tools: ['tools'],
  },
  messages: readMessages,
  answer: readAnswer,
};

function hasContents(request: JsonObject): boolean {
  return Array.isArray(request.contents) || isObject(request.contents);
}

/** Google's APIs take a single object wherever they take a list. */
function repeated(value: Json | undefined): JsonObject[] {
  return isObject(value) ? [value] : asObjects(value);
}

function readMessages(request: JsonObject): Message[] {
  const system = request.systemInstruction ?? request.system_instruction;
  const turns = repeated(request.contents ?? request.content ?? contentsOf(request.requests));
  return [
    ...systemPrompt(isObject(system) ? repeated(system.parts) : system),
    ...turns.flatMap(({ role, parts }) => splitTurn(role, repeated(parts), toolResult)),
    ...userTexts(contentsOf(request.instances)),
  ];
}

function contentsOf(batch: Json | undefined): Json[] {
  return asObjects(batch).map(({ content }) => content ?? null);
}

function toolResult(part: JsonObject): string | undefined {
  const result = part.functionResponse ?? part.function_response;
  return isObject(result) ? printed(result.response) : undefined;
}

function readAnswer({ documents }: Reply): Answer {
  const answer = emptyAnswer();
  for (const chunk of documents.flatMap(repeated)) {
    const candidate = asObjects(chunk.candidates).find(({ index }) => (index ?? 0) === 0) ?? {};
    const parts = asObjects(asObject(candidate.content).parts);
    const reason = candidate.finishReason ?? asObject(chunk.promptFeedback).blockReason;
    answer.model = asName(chunk.modelVersion) ?? answer.model;
    answer.text += textOf(parts);
    // Vertex clients may ask for enums as numbers.
    answer.finish_reason = (typeof reason === 'number' ? String(reason) : asName(reason)) ?? answer.finish_reason;
    answer.usage = updateUsage(answer.usage, readUsage(chunk));
    for (const part of parts) {
      const { id, name, args } = asObject(part.functionCall);
      if (name) answer.tool_calls.push(wholeCall(asName(id), asText(name), args ?? {}));
    }
  }
  return answer;
}

function readUsage(chunk: JsonObject): Usage {
  const usage = asObject(chunk.usageMetadata);
  const thoughts = asCount(usage.thoughtsTokenCount);
  return {
    input_tokens: total(asCount(usage.promptTokenCount), asCount(usage.toolUsePromptTokenCount)) ?? embedded(chunk),
    output_tokens: total(asCount(usage.candidatesTokenCount), thoughts),
    cache_read_tokens: asCount(usage.cachedContentTokenCount),
    cache_write_tokens: null,
    reasoning_tokens: thoughts,
  };
}

function embedded({ predictions }: JsonObject): number | null {
  return asObjects(predictions)
    .map(({ embeddings }) => asCount(asObject(asObject(embeddings).statistics).token_count))
    .reduce((sum, count) => total(sum, count), null);
}
