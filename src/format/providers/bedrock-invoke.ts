import { isObject, type JsonObject, parseJson } from '../../platform/json.js';
import type { Usage } from '../trajectory/run.js';
import { emptyAnswer, includeCache, updateUsage, wholeCall } from './answer.js';
import { anthropicMessages } from './anthropic-messages.js';
import { bedrockConverse } from './bedrock-converse.js';
import { isConversation, roleOf, systemPrompt, userTexts } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText, decoded, printed } from './lenient.js';
import { openaiChat } from './openai-chat.js';
import type { Answer, Message, Provider, Reply } from './provider.js';

const OPERATION = /\/model\/(.+)(\/invoke|\/invoke-with-response-stream)$/;

const PROMPTS = ['prompt', 'message', 'inputText', 'texts'];
const EMBEDDING_FIELDS = ['inputText', 'inputImage', 'texts', 'input_type', 'singleEmbeddingParams'];

/** InvokeModel passes each model's own format through, so most of the reading is other providers'. */
export const bedrockInvoke: Provider = {
  api: 'bedrock-invoke',
  operation: (request) => (isEmbedding(request) ? 'embeddings' : 'chat'),
  recognise(url, request) {
    const [, model, path] = OPERATION.exec(url.pathname) ?? [];
    if (!model || !path) return undefined;
    const hasPrompt = PROMPTS.some((field) => typeof request[field] === 'string');
    const isKnown = hasPrompt || isConversation(request.messages) || isEmbedding(request);
    return isKnown ? { path, model: decoded(model) } : undefined;
  },
  fields: {
    system: ['system', 'preamble'],
    messages: ['messages', 'chat_history', 'tool_results', ...PROMPTS],
    tools: ['tools', 'toolConfig'],
  },
  messages: readMessages,
  answer: readAnswer,
};

/** Titan's text and embedding models both take `inputText`; only the text ones take a generation config. */
function isEmbedding(request: JsonObject): boolean {
  return !('textGenerationConfig' in request) && EMBEDDING_FIELDS.some((field) => field in request);
}

function readMessages(request: JsonObject): Message[] {
  if (request.anthropic_version && request.messages) return anthropicMessages.messages(request);
  // Nova's format is that of Converse, whose reader also covers the plain messages of Mistral, Jamba and OpenAI.
  if (request.messages) return bedrockConverse.messages(request);
  return [
    ...systemPrompt(request.preamble),
    ...asObjects(request.chat_history).map(({ role, message }) => ({ role: roleOf(role), text: asText(message) })),
    ...PROMPTS.flatMap((field) => userTexts(request[field])),
    ...userTexts(asObject(asObject(request.singleEmbeddingParams).text).value),
    ...asObjects(request.tool_results).map(({ outputs }): Message => ({ role: 'tool', text: printed(outputs) })),
  ];
}

function readAnswer({ documents, headers }: Reply): Answer {
  const bodies = asObjects(documents).map((document) => asObject(document.chunk ?? document));
  const answer = readerOf(bodies)?.answer({ documents: bodies, headers }) ?? readCompletion(bodies);
  // Bedrock's own counts only fill gaps: in a stream they can be lower than the model's.
  return { ...answer, usage: updateUsage(meteredUsage(bodies, headers), answer.usage) };
}

function readerOf(bodies: JsonObject[]): Provider | undefined {
  for (const body of bodies) {
    if (body.type === 'message_start' || Array.isArray(body.content)) return anthropicMessages;
    if (body.messageStart || body.contentBlockDelta || isObject(body.output)) return bedrockConverse;
    if (body.choices) return openaiChat;
  }
  return undefined;
}

/** Titan, Mistral, Llama, Cohere and Claude's text completions differ only in what they call their fields. */
function readCompletion(bodies: JsonObject[]): Answer {
  const answer = emptyAnswer();
  for (const body of bodies) {
    const result = asObjects(body.results ?? body.outputs ?? body.generations)[0] ?? body;
    const reason = result.completionReason ?? result.stop_reason ?? result.finish_reason;
    // Cohere also streams its tool plan as text, and repeats the whole response in the closing event.
    const whole = asObject(body.response ?? body);
    if (body.event_type === undefined || body.event_type === 'text-generation') {
      answer.text += asText(result.outputText ?? result.generation ?? result.completion ?? result.text);
    }
    const calls = asObjects(whole.tool_calls);
    if (calls.length > 0) {
      answer.tool_calls = calls.map((call) => wholeCall(null, asText(call.name), call.parameters ?? {}));
    }
    answer.finish_reason = asName(reason) ?? answer.finish_reason;
    answer.usage = updateUsage(answer.usage, {
      input_tokens: asCount(body.inputTextTokenCount ?? body.prompt_token_count),
      output_tokens: asCount(result.tokenCount ?? body.totalOutputTextTokenCount ?? body.generation_token_count),
    });
  }
  return answer;
}

/** What Bedrock counted: in the last chunk of a stream, and otherwise in headers. */
function meteredUsage(bodies: JsonObject[], headers: Reply['headers']): Usage {
  const metrics = asObject(bodies.map((body) => body['amazon-bedrock-invocationMetrics']).findLast(isObject));
  const count = (metric: string, header: string): number | null =>
    asCount(metrics[metric] ?? parseJson(headers[`x-amzn-bedrock-${header}-token-count`] ?? ''));
  return includeCache({
    input_tokens: count('inputTokenCount', 'input'),
    output_tokens: count('outputTokenCount', 'output'),
    cache_read_tokens: count('cacheReadInputTokenCount', 'cache-read-input'),
    cache_write_tokens: count('cacheWriteInputTokenCount', 'cache-write-input'),
    reasoning_tokens: null,
  });
}
