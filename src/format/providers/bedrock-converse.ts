import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import type { Usage } from '../trajectory/run.js';
import { emptyAnswer, finishCall, includeCache, type PendingCall, updateUsage } from './answer.js';
import { isConversation, splitTurn, systemPrompt } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText, decoded, printed } from './lenient.js';
import type { Answer, Provider, Reply } from './provider.js';

// The model may be an ARN, whose slash not every client escapes.
const OPERATION = /\/model\/(.+)(\/converse|\/converse-stream)$/;

export const bedrockConverse: Provider = {
  api: 'bedrock-converse',
  operation: () => 'chat',
  recognise(url, request) {
    const [, id, path] = OPERATION.exec(url.pathname) ?? [];
    if (!id || !path) return undefined;
    const model = decoded(id);
    // A managed prompt brings its own messages.
    return isConversation(request.messages) || model.includes(':prompt/') ? { path, model } : undefined;
  },
  fields: { system: ['system'], messages: ['messages'], tools: ['toolConfig'] },
  messages: (request) => [
    ...systemPrompt(request.system),
    ...asObjects(request.messages).flatMap(({ role, content }) => splitTurn(role, content, toolResult)),
  ],
  answer: readAnswer,
};

function toolResult(block: JsonObject): string | undefined {
  if (!isObject(block.toolResult)) return undefined;
  return asObjects(block.toolResult.content)
    .map((part) => printed(part.text ?? part.json))
    .join('');
}

function readAnswer({ documents }: Reply): Answer {
  const answer = emptyAnswer();
  const calls = new Map<number | null, PendingCall>();

  const startBlock = (block: JsonObject, index: number | null): void => {
    answer.text += blockText(block);
    if (!isObject(block.toolUse) || block.toolUse.type === 'server_tool_use') return;
    const { toolUseId, name, input } = block.toolUse;
    calls.set(index, { id: asName(toolUseId), name: asText(name), pieces: '', input: input ?? {} });
  };

  for (const event of asObjects(documents)) {
    asObjects(asObject(asObject(event.output).message).content).forEach(startBlock);

    const { start, contentBlockIndex: startIndex } = asObject(event.contentBlockStart);
    startBlock(asObject(start), asCount(startIndex));

    const { delta, contentBlockIndex } = asObject(event.contentBlockDelta);
    const { text, toolUse } = asObject(delta);
    const call = calls.get(asCount(contentBlockIndex));
    answer.text += asText(text);
    if (call) call.pieces += asText(asObject(toolUse).input);

    const closing = asObject(event.messageStop ?? event.metadata ?? event);
    answer.model = asName(asObject(asObject(closing.trace).promptRouter).invokedModelId) ?? answer.model;
    answer.finish_reason = asName(closing.stopReason) ?? answer.finish_reason;
    answer.usage = updateUsage(answer.usage, readUsage(closing.usage));
  }
  return { ...answer, tool_calls: [...calls.values()].map(finishCall), usage: includeCache(answer.usage) };
}

function blockText(block: JsonObject): string {
  const cited = asObjects(asObject(block.citationsContent).content);
  return [block, ...cited].map((part) => asText(part.text)).join('');
}

function readUsage(value: Json | undefined): Partial<Usage> {
  const usage = asObject(value);
  return {
    input_tokens: asCount(usage.inputTokens),
    output_tokens: asCount(usage.outputTokens),
    // The second spelling is Nova's, through InvokeModel.
    cache_read_tokens: asCount(usage.cacheReadInputTokens ?? usage.cacheReadInputTokenCount),
    cache_write_tokens: asCount(usage.cacheWriteInputTokens ?? usage.cacheWriteInputTokenCount),
  };
}
