import { emptyAnswer } from './answer.js';
import { userTexts } from './conversation.js';
import { asName, asObject } from './lenient.js';
import { openaiUsage, requestedModel } from './openai.js';
import type { Provider } from './provider.js';

const PATH = '/embeddings';

export const openaiEmbeddings: Provider = {
  api: 'openai-embeddings',
  operation: () => 'embeddings',
  recognise(url, request) {
    if (!url.pathname.endsWith(PATH)) return undefined;
    const model = requestedModel(url, request);
    const hasInput = typeof request.input === 'string' || Array.isArray(request.input);
    return model !== null && hasInput ? { path: PATH, model } : undefined;
  },
  fields: { system: [], messages: ['input'], tools: [] },
  messages: (request) => userTexts(request.input),
  answer({ documents }) {
    const response = asObject(documents[0]);
    if (!Array.isArray(response.data)) return emptyAnswer();
    // Azure and Mistral report zero completion tokens for an API that has no output.
    const usage = { ...openaiUsage(response.usage), output_tokens: null };
    return { ...emptyAnswer(), model: asName(response.model), usage };
  },
};
