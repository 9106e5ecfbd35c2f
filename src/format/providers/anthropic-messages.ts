import type { Json, JsonObject } from '../../platform/json.js';
import type { Usage } from '../trajectory/run.js';
import { emptyAnswer, finishCall, includeCache, type PendingCall, updateUsage } from './answer.js';
import { isConversation, splitTurn, systemPrompt, textOf } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText, decoded } from './lenient.js';
import type { Answer, Endpoint, Provider, Reply } from './provider.js';

const PATH = '/messages';
const VERTEX = /\/models\/([^/]+)(:rawPredict|:streamRawPredict)$/;

export const anthropicMessages: Provider = {
  api: 'anthropic-messages',
  operation: () => 'chat',
  recognise(url, request) {
    if (!isConversation(request.messages)) return undefined;
    if (!url.pathname.endsWith(PATH)) return recogniseVertex(url, request);
    const model = asName(request.model);
    return model === null ? undefined : { path: PATH, model };
  },
  fields: { system: ['system'], messages: ['messages'], tools: ['tools'] },
  messages: (request) => [
    ...systemPrompt(request.system),
    ...asObjects(request.messages).flatMap(({ role, content }) => splitTurn(role, content, toolResult)),
  ],
  answer: readAnswer,
};

function recogniseVertex(url: URL, request: JsonObject): Endpoint | undefined {
  const [, model, path] = VERTEX.exec(url.pathname) ?? [];
  // Vertex serves token counting as if it were a model.
  if (!model || !path || model === 'count-tokens' || !request.anthropic_version) return undefined;
  return { path, model: decoded(model) };
}

function toolResult(block: JsonObject): string | undefined {
  return block.type === 'tool_result' ? textOf(block.content) : undefined;
}

function readAnswer({ documents }: Reply): Answer {
  const answer = emptyAnswer();
  const calls = new Map<number | null, PendingCall>();

  const startBlock = (block: JsonObject, index: number | null): void => {
    if (block.type === 'text') answer.text += asText(block.text);
    if (block.type !== 'tool_use') return;
    calls.set(index, { id: asName(block.id), name: asText(block.name), pieces: '', input: block.input ?? {} });
  };

  for (const event of asObjects(documents)) {
    const delta = asObject(event.delta);
    if (event.type === 'content_block_start') {
      startBlock(asObject(event.content_block), asCount(event.index));
    } else if (event.type === 'content_block_delta') {
      answer.text += asText(delta.text);
      const call = calls.get(asCount(event.index));
      if (call) call.pieces += asText(delta.partial_json);
    } else if (event.type === 'message_delta') {
      answer.finish_reason = asName(delta.stop_reason) ?? answer.finish_reason;
      answer.usage = updateUsage(answer.usage, readUsage(event.usage));
    } else if (event.type === 'message_start' || Array.isArray(event.content)) {
      const message = asObject(event.message ?? event);
      answer.model = asName(message.model);
      answer.finish_reason = asName(message.stop_reason);
      answer.usage = updateUsage(answer.usage, readUsage(message.usage));
      asObjects(message.content).forEach(startBlock);
    }
  }
  return { ...answer, tool_calls: [...calls.values()].map(finishCall), usage: includeCache(answer.usage) };
}

function readUsage(value: Json | undefined): Usage {
  const usage = asObject(value);
  return {
    input_tokens: asCount(usage.input_tokens),
    output_tokens: asCount(usage.output_tokens),
    cache_read_tokens: asCount(usage.cache_read_input_tokens),
    cache_write_tokens: asCount(usage.cache_creation_input_tokens),
    reasoning_tokens: asCount(asObject(usage.output_tokens_details).thinking_tokens),
  };
}
