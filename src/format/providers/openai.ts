// What the three OpenAI APIs have in common.
import type { Json, JsonObject } from '../../platform/json.js';
import type { Usage } from '../trajectory/run.js';
import { total } from './answer.js';
import { asCount, asName, asObject, decoded } from './lenient.js';

const AZURE_DEPLOYMENT = /\/openai\/deployments\/([^/]+)\//;

/** Azure routes by the deployment in the URL, whatever model the body names. */
export function requestedModel(url: URL, request: JsonObject): string | null {
  const deployment = AZURE_DEPLOYMENT.exec(url.pathname)?.[1];
  return deployment === undefined ? asName(request.model) : decoded(deployment);
}

export function openaiUsage(value: Json | undefined): Usage {
  const usage = asObject(value);
  const inputDetails = asObject(usage.prompt_tokens_details ?? usage.input_tokens_details);
  const outputDetails = asObject(usage.completion_tokens_details ?? usage.output_tokens_details);
  const input = asCount(usage.prompt_tokens ?? usage.input_tokens);
  const output = asCount(usage.completion_tokens ?? usage.output_tokens);
  const reasoning = asCount(outputDetails.reasoning_tokens ?? usage.reasoning_tokens);
  // xAI counts reasoning beside the output instead of in it, which only its total gives away.
  const reasoningIsApart = total(input, output, reasoning) === usage.total_tokens;
  return {
    input_tokens: input,
    output_tokens: reasoningIsApart ? total(output, reasoning) : output,
    // The other spellings are those of DeepSeek, Mistral and Together.
    cache_read_tokens: asCount(
      inputDetails.cached_tokens ?? usage.prompt_cache_hit_tokens ?? usage.num_cached_tokens ?? usage.cached_tokens,
    ),
    cache_write_tokens: asCount(inputDetails.cache_write_tokens),
    reasoning_tokens: reasoning,
  };
}
