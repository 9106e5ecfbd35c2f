import { providerOf, vendorOf } from '../providers/index.js';
import { remembered } from '../remembered.js';
import { isObject, type Json, type JsonObject } from '../trajectory/json.js';
import type { Action, Observation } from '../trajectory/run.js';
import { payloadOf } from '../wire/frames.js';
import { usageAttributes } from './cost.js';
import { type Draft, GEN_AI } from './names.js';

/** Each attribute, and what the APIs call it. */
const PARAMETERS: [attribute: string, fields: string[]][] = [
  [GEN_AI.temperature, ['temperature']],
  [
    GEN_AI.maxTokens,
    [
      'max_tokens',
      'max_completion_tokens',
      'max_output_tokens',
      'maxOutputTokens',
      'maxTokens',
      'maxTokenCount',
      'max_gen_len',
    ],
  ],
  [GEN_AI.topP, ['top_p', 'topP']],
  [GEN_AI.topK, ['top_k', 'topK']],
  [GEN_AI.frequencyPenalty, ['frequency_penalty', 'frequencyPenalty']],
  [GEN_AI.presencePenalty, ['presence_penalty', 'presencePenalty']],
  [GEN_AI.seed, ['seed']],
  [GEN_AI.dimensions, ['dimensions', 'outputDimensionality']],
];

const addressOf = remembered((url) => new URL(URL.canParse(url) ? url : 'http://unknown'));

export function requestOf({ body }: Action): JsonObject {
  return body && 'json' in body && isObject(body.json) ? body.json : {};
}

export function serverAttributes(address: string | undefined): Draft {
  const [, scheme, host, port] = /^(\w+):\/\/(\[[^\]]+\]|[^:/]+)(?::(\d+))?/.exec(address ?? '') ?? [];
  return { 'server.address': host, 'server.port': host && Number(port ?? (scheme === 'https' ? 443 : 80)) };
}

/** A parameter that the request leaves to the provider's default has no attribute. */
export function requestAttributes(action: Action): Draft {
  const { api = '', url = '', model, path = '' } = action;
  const request = requestOf(action);
  const holders = [request, request.generationConfig, request.inferenceConfig, request.textGenerationConfig].filter(
    isObject,
  );
  const field = (names: string[]): Json | undefined => {
    for (const holder of holders) for (const name of names) if (holder[name] != null) return holder[name];
    return undefined;
  };
  const number = (names: string[]): number | undefined => {
    const value = field(names);
    return typeof value === 'number' ? value : undefined;
  };
  const texts = (value: Json | undefined): string[] | undefined =>
    value === undefined ? undefined : [value].flat().map(String);
  const format = [
    request.response_format,
    isObject(request.text) ? request.text.format : null,
    field(['responseMimeType']),
  ]
    .map((value) => (isObject(value) ? value.type : value))
    .join();
  const vendor = vendorOf(api, addressOf(url));
  const choices = number(['n', 'candidateCount']);
  const attributes: Draft = {
    [GEN_AI.operation]: providerOf(api)?.operation(request) ?? 'chat',
    [GEN_AI.provider]: vendor,
    [GEN_AI.system]: vendor,
    [GEN_AI.requestModel]: model,
    [GEN_AI.stopSequences]: texts(field(['stop', 'stop_sequences', 'stopSequences'])),
    [GEN_AI.encodingFormats]: texts(field(['encoding_format'])),
    [GEN_AI.choiceCount]: choices === 1 ? undefined : choices,
    [GEN_AI.outputType]: format.includes('json') ? 'json' : format.includes('text') ? 'text' : undefined,
    [GEN_AI.stream]: request.stream === true || /stream/i.test(path) || undefined,
  };
  for (const [attribute, names] of PARAMETERS) attributes[attribute] = number(names);
  return Object.assign(attributes, serverAttributes(url));
}

export function responseAttributes({
  model,
  finish_reason: reason,
  usage,
  cost_usd: cost,
  body,
  status = 0,
}: Observation): Draft {
  const first = body && ('json' in body ? body.json : 'frames' in body ? payloadOf(body.frames[0] ?? '') : undefined);
  const id = isObject(first)
    ? (first.id ?? first.responseId)
    : /"(?:id|responseId)": ?"([^"]+)"/.exec(String(first))?.[1];
  return {
    [GEN_AI.responseModel]: status < 300 ? model : undefined,
    [GEN_AI.responseId]: typeof id === 'string' ? id : undefined,
    [GEN_AI.finishReasons]: reason ? [reason] : undefined,
    ...usageAttributes(usage, cost),
  };
}
