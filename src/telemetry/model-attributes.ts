import { providerOf, vendorOf } from '../format/providers/index.js';
import type { Action, Observation } from '../format/trajectory/run.js';
import { requestOf } from '../format/wire/body.js';
import { payloadOf } from '../format/wire/frames.js';
import { isObject, type Json } from '../platform/json.js';
import { remembered } from '../platform/remembered.js';
import { usageAttributes } from './cost.js';
import { type Draft, GEN_AI } from './names.js';

type Reading = (value: Json) => Draft[string];

const number: Reading = (value) => (typeof value === 'number' ? value : undefined);
const texts: Reading = (value) => [value].flat().map(String);
const format: Reading = (value) => {
  const type = isObject(value) ? value.type : value;
  return typeof type === 'string' ? ['json', 'text'].find((name) => type.includes(name)) : undefined;
};

/** Each attribute, how it is read, and what the APIs call it. */
const PARAMETERS: [attribute: string, read: Reading, fields: string][] = [
  [GEN_AI.temperature, number, 'temperature'],
  [GEN_AI.maxTokens, number, 'max_tokens max_completion_tokens max_output_tokens maxOutputTokens'],
  [GEN_AI.maxTokens, number, 'maxTokens maxTokenCount max_gen_len'],
  [GEN_AI.topP, number, 'top_p topP'],
  [GEN_AI.topK, number, 'top_k topK'],
  [GEN_AI.frequencyPenalty, number, 'frequency_penalty frequencyPenalty'],
  [GEN_AI.presencePenalty, number, 'presence_penalty presencePenalty'],
  [GEN_AI.seed, number, 'seed'],
  [GEN_AI.dimensions, number, 'dimensions outputDimensionality'],
  [GEN_AI.choiceCount, (value) => (value === 1 ? undefined : number(value)), 'n candidateCount'],
  [GEN_AI.stopSequences, texts, 'stop stop_sequences stopSequences'],
  [GEN_AI.encodingFormats, texts, 'encoding_format'],
  [GEN_AI.outputType, format, 'response_format responseMimeType'],
  [GEN_AI.outputType, (value) => (isObject(value) ? format(value.format ?? null) : undefined), 'text'],
];
const BY_FIELD = new Map(
  PARAMETERS.flatMap(([attribute, read, fields]) => fields.split(' ').map((field) => [field, { attribute, read }])),
);

/** By the API and the URL, with a space between. */
const endpointAttributes = remembered((endpoint): Draft => {
  const [api = '', url = ''] = endpoint.split(/ (.*)/s);
  const vendor = vendorOf(api, new URL(URL.canParse(url) ? url : 'http://unknown'));
  return { [GEN_AI.provider]: vendor, [GEN_AI.system]: vendor, ...serverAttributes(url) };
});

export function serverAttributes(address: string | undefined): Draft {
  const [, scheme, host, port] = /^(\w+):\/\/(\[[^\]]+\]|[^:/]+)(?::(\d+))?/.exec(address ?? '') ?? [];
  return { 'server.address': host, 'server.port': host && Number(port ?? (scheme === 'https' ? 443 : 80)) };
}

/** A parameter that the request leaves to the provider's default has no attribute. */
export function requestAttributes(action: Action): Draft {
  const { api = '', url = '', model, path = '' } = action;
  const request = requestOf(action);
  const attributes: Draft = { [GEN_AI.operation]: providerOf(api)?.operation(request) ?? 'chat' };
  attributes[GEN_AI.requestModel] = model;
  if (request.stream === true || /stream/i.test(path)) attributes[GEN_AI.stream] = true;
  for (const holder of [request, request.generationConfig, request.inferenceConfig, request.textGenerationConfig]) {
    for (const [field, value] of isObject(holder) ? Object.entries(holder) : []) {
      const parameter = BY_FIELD.get(field);
      if (parameter && value !== null) attributes[parameter.attribute] ??= parameter.read(value);
    }
  }
  return Object.assign(attributes, endpointAttributes(`${api} ${url}`));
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
