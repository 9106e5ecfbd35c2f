import { includeCache } from '../../../format/providers/answer.js';
import { asArray, asCount, asName, asObject, asObjects, asText, printed } from '../../../format/providers/lenient.js';
import type { Usage } from '../../../format/trajectory/run.js';
import type { Json, JsonObject } from '../../../platform/json.js';
import { chatExchange, UNKNOWN_IN_MESSAGES, UNKNOWN_ORIGIN, UNKNOWN_SETTINGS } from '../chat.js';
import { defined } from '../defined.js';
import { type Exchange, jsonRequest, jsonResponse, storedError } from '../draft.js';
import { contentsOf, type Joined } from './content.js';
import { listUnder, unpacked } from './messages.js';
import type { SpanRecord } from './signals.js';

export type TracedCall = { exchange: Exchange; unknown: string[]; lacks?: string };

/** The attributes of each count, in every spelling that is in use. */
const USAGE: Record<keyof Usage, string[]> = {
  input_tokens: ['gen_ai.usage.input_tokens', 'gen_ai.usage.prompt_tokens', 'llm.token_count.prompt'],
  output_tokens: ['gen_ai.usage.output_tokens', 'gen_ai.usage.completion_tokens', 'llm.token_count.completion'],
  cache_read_tokens: [
    'gen_ai.usage.cache_read.input_tokens',
    'gen_ai.usage.cache_read_input_tokens',
    'llm.token_count.prompt_details.cache_read',
    'agenttel.genai.cached_read_tokens',
  ],
  cache_write_tokens: [
    ...['creation.', 'creation_', 'write.', 'write_'].map((word) => `gen_ai.usage.cache_${word}input_tokens`),
    'llm.token_count.prompt_details.cache_write',
    'agenttel.genai.cached_write_tokens',
  ],
  reasoning_tokens: [
    'gen_ai.usage.reasoning.output_tokens',
    'gen_ai.usage.reasoning_tokens',
    'llm.usage.reasoning_tokens',
    'llm.token_count.completion_details.reasoning',
    'agenttel.genai.reasoning_tokens',
  ],
};

/** Providers whose own API is not Chat Completions, with a host that gives their prices. */
const OTHER_APIS: [provider: RegExp, origin: string][] = [
  [/^(aws|amazon|bedrock)/i, 'https://bedrock-runtime.us-east-1.amazonaws.com'],
  [/^anthropic/i, 'https://api.anthropic.com'],
  [/vertex/i, 'https://aiplatform.googleapis.com'],
  [/gemini|google|^gcp/i, 'https://generativelanguage.googleapis.com'],
  [/^cohere/i, 'https://api.cohere.com'],
];

/** One model call, from its spans: the innermost, then those of the frameworks around it. */
export function tracedCall(layers: [Joined, ...Joined[]]): TracedCall {
  const attributes: JsonObject = Object.fromEntries(
    layers.toReversed().flatMap(({ span }) => Object.entries(span.attributes)),
  );
  const first = (...names: string[]): Json | undefined =>
    names.map((name) => attributes[name]).find((value) => value != null);
  const contents = contentsOf(layers);
  const asked = contents.find(({ messages }) => messages);
  const answered = contents.find(({ answer }) => answer);
  const parameters = asObject(unpacked(attributes['llm.invocation_parameters']));
  const answerer = asName(first('gen_ai.response.model', 'llm.model_name', 'embedding.model_name'));
  const model = asName(attributes['gen_ai.request.model']) ?? asName(parameters.model) ?? answerer;
  const provider = asName(first('gen_ai.provider.name', 'gen_ai.system', 'llm.provider', 'llm.system')) ?? '';
  const other = OTHER_APIS.find(([name]) => name.test(provider))?.[1];
  const origin = originOf(attributes) ?? other ?? (provider === 'openai' ? 'https://api.openai.com' : UNKNOWN_ORIGIN);

  const reasons = unpacked(
    first('gen_ai.response.finish_reasons', 'gen_ai.response.finish_reason', 'llm.finish_reason'),
  );
  const cost = first('agenttel.genai.cost_usd', 'gen_ai.usage.cost', 'llm.cost.total');
  const reported = {
    usage: usageOf(attributes),
    finish_reason:
      answered?.finishReason ??
      asName(asArray(reasons)[0] ?? reasons) ??
      contents.find(({ finishReason }) => finishReason)?.finishReason,
    cost: typeof cost === 'number' ? cost : undefined,
  };
  const tools = toolsOf(attributes);
  const settings = asked?.settings ?? defined<Json>({ model, tools, ...samplingOf(attributes) });
  const exchange = chatExchange({
    request: { ...settings, messages: asked?.messages ?? [] },
    answer: answered?.answer ?? { role: 'assistant', content: null },
    model: answerer ?? undefined,
    origin,
    reported,
  });
  const isEmbedding = /embed/i.test(
    asText(first('gen_ai.operation.name', 'openinference.span.kind', 'llm.request.type')),
  );
  if (isEmbedding) exchange.request = jsonRequest(`${origin}/v1/embeddings`, { model: model ?? 'unknown', input: '' });
  const failure = failureOf(layers[0].span, attributes);
  const unsaid = [...(model ? [] : ['model']), ...(tools ? [] : ['tools']), ...UNKNOWN_SETTINGS];
  const streamed = [settings.stream, first('llm.is_streaming', 'gen_ai.request.stream')].includes(true);
  const whole = !isEmbedding && Boolean(asked && (answered || failure));
  return {
    exchange: { ...exchange, ...failure },
    unknown: asked?.settings
      ? ['headers', 'query']
      : [
          ...(asked && !asked.approximate ? UNKNOWN_IN_MESSAGES : ['messages']),
          ...unsaid.filter((path) => !(path in settings)),
        ],
    lacks: lackOf(whole, other && provider, streamed),
  };
}

function lackOf(whole: boolean, otherApi: string | undefined, streamed: boolean): string | undefined {
  if (!whole) return 'its trace does not hold the messages and the answer of every model call';
  if (otherApi) return `its trace does not hold the requests and responses of ${otherApi} in their wire format`;
  return streamed ? 'its trace holds a streamed answer only as a whole' : undefined;
}

function originOf({ 'server.address': host }: JsonObject): string | undefined {
  return typeof host === 'string' && /^[a-z\d.-]+$/i.test(host) && URL.canParse(`https://${host}`)
    ? `https://${host}`
    : undefined;
}

function usageOf(attributes: JsonObject): Usage {
  const read = (count: keyof Usage): number | null =>
    USAGE[count]
      .map((name) => attributes[name])
      .map((value) => asCount(typeof value === 'string' && value !== '' ? Number(value) : value))
      .find((value) => value !== null) ?? null;
  const usage: Usage = {
    input_tokens: read('input_tokens'),
    output_tokens: read('output_tokens'),
    cache_read_tokens: read('cache_read_tokens'),
    cache_write_tokens: read('cache_write_tokens'),
    reasoning_tokens: read('reasoning_tokens'),
  };
  // The conventions count cached tokens as input. An instrumentation that does not gives itself away by the sum.
  const cached = (usage.cache_read_tokens ?? 0) + (usage.cache_write_tokens ?? 0);
  return cached > (usage.input_tokens ?? 0) ? includeCache(usage) : usage;
}

function samplingOf(attributes: JsonObject): Record<string, Json | undefined> {
  const names = ['temperature', 'top_p', 'seed', 'frequency_penalty', 'presence_penalty'];
  return Object.fromEntries(names.map((name) => [name, attributes[`gen_ai.request.${name}`]]));
}

function toolsOf(attributes: JsonObject): Json[] | undefined {
  const tools = [
    ...asObjects(unpacked(attributes['gen_ai.tool.definitions'])),
    ...listUnder(attributes, 'llm.tools').map(({ tool }) => asObject(unpacked(asObject(tool).json_schema))),
    ...listUnder(attributes, 'llm.request.functions'),
  ].map((tool): Json => {
    const { type: _, parameters, ...rest } = tool;
    return tool.function
      ? tool
      : { type: 'function', function: defined({ ...rest, parameters: unpacked(parameters) }) };
  });
  return tools.length > 0 ? tools : undefined;
}

function failureOf(span: SpanRecord, attributes: JsonObject): Pick<Exchange, 'response' | 'error'> | undefined {
  if (span.status !== 'error') return undefined;
  const error = errorOf(span);
  const status = Number(
    printed(attributes['http.response.status_code'] ?? attributes['http.status_code'] ?? attributes['error.type']),
  );
  if (!Number.isInteger(status) || status < 400 || status > 599) return { response: undefined, error };
  return { response: jsonResponse({ error: { message: error.message ?? '' } }, status) };
}

export function errorOf({ status_message: message, attributes, events }: SpanRecord, said?: string): JsonObject {
  const thrown = events.findLast(({ name }) => name === 'exception')?.attributes ?? {};
  const error = storedError(
    message ?? asName(thrown['exception.message']) ?? (said || 'The span ended with an error.'),
    asName(thrown['exception.type']) ?? asName(attributes['error.type']) ?? undefined,
  );
  return { ...error, ...defined({ stack: asName(thrown['exception.stacktrace']) }) };
}
