import { providerOf, vendorOf } from '../providers/index.js';
import { isObject, type Json, type JsonObject } from '../trajectory/json.js';
import type { Action, Observation } from '../trajectory/run.js';
import { payloadOf } from '../wire/frames.js';
import { usageAttributes } from './cost.js';
import { type Draft, GEN_AI } from './names.js';

/** Each attribute, and what the APIs call it. */
const PARAMETERS: [attribute: string, ...fields: string[]][] = [
  [GEN_AI.temperature, 'temperature'],
  [
    GEN_AI.maxTokens,
    'max_tokens',
    'max_completion_tokens',
    'max_output_tokens',
    'maxOutputTokens',
    'maxTokens',
    'maxTokenCount',
    'max_gen_len',
  ],
  [GEN_AI.topP, 'top_p', 'topP'],
  [GEN_AI.topK, 'top_k', 'topK'],
  [GEN_AI.frequencyPenalty, 'frequency_penalty', 'frequencyPenalty'],
  [GEN_AI.presencePenalty, 'presence_penalty', 'presencePenalty'],
  [GEN_AI.seed, 'seed'],
  [GEN_AI.dimensions, 'dimensions', 'outputDimensionality'],
];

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
  const field = (...names: string[]): Json | undefined =>
    holders.flatMap((holder) => names.map((name) => holder[name])).find((value) => value != null);
  const number = (...names: string[]): number | undefined =>
    [field(...names)].find((value) => typeof value === 'number');
  const texts = (value: Json | undefined): string[] | undefined =>
    value === undefined ? undefined : [value].flat().map(String);
  const format = JSON.stringify(
    [request.response_format, isObject(request.text) ? request.text.format : null, field('responseMimeType')],
    ['type'],
  );
  const vendor = vendorOf(api, new URL(URL.canParse(url) ? url : 'http://unknown'));
  const choices = number('n', 'candidateCount');
  return {
    [GEN_AI.operation]: providerOf(api)?.operation(request) ?? 'chat',
    [GEN_AI.provider]: vendor,
    [GEN_AI.system]: vendor,
    [GEN_AI.requestModel]: model,
    ...Object.fromEntries(PARAMETERS.map(([attribute, ...names]) => [attribute, number(...names)])),
    [GEN_AI.stopSequences]: texts(field('stop', 'stop_sequences', 'stopSequences')),
    [GEN_AI.encodingFormats]: texts(field('encoding_format')),
    [GEN_AI.choiceCount]: choices === 1 ? undefined : choices,
    [GEN_AI.outputType]: format.includes('json') ? 'json' : format.includes('text') ? 'text' : undefined,
    [GEN_AI.stream]: request.stream === true || /stream/i.test(path) || undefined,
    ...serverAttributes(url),
  };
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
