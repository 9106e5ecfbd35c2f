import type { JsonObject } from '../../platform/json.js';
import { anthropicMessages } from './anthropic-messages.js';
import { bedrockConverse } from './bedrock-converse.js';
import { bedrockInvoke } from './bedrock-invoke.js';
import { gemini } from './gemini.js';
import { openaiChat } from './openai-chat.js';
import { openaiEmbeddings } from './openai-embeddings.js';
import { openaiResponses } from './openai-responses.js';
import type { Endpoint, Provider } from './provider.js';

export { vendorOf } from './vendor.js';

export const PROVIDERS: readonly Provider[] = [
  openaiChat,
  openaiResponses,
  openaiEmbeddings,
  anthropicMessages,
  gemini,
  bedrockConverse,
  bedrockInvoke,
];

/** The model API that a POST with this JSON body calls, or `undefined` for any other request. */
export function recognise(url: URL, request: JsonObject): { provider: Provider; endpoint: Endpoint } | undefined {
  for (const provider of PROVIDERS) {
    const endpoint = provider.recognise(url, request);
    if (endpoint) return { provider, endpoint };
  }
  return undefined;
}

export function providerOf(api: string): Provider | undefined {
  return PROVIDERS.find((provider) => provider.api === api);
}
