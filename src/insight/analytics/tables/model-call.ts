import type { Config } from '../../../config/schema.js';
import { providerOf, vendorOf } from '../../../format/providers/index.js';
import { asName, asObject, printed } from '../../../format/providers/lenient.js';
import { sha256 } from '../../../format/trajectory/digest.js';
import type { Action, Body, Header, Observation, Span, Step, Usage } from '../../../format/trajectory/run.js';
import { requestOf } from '../../../format/wire/body.js';
import { type Json, type JsonObject, parseJson } from '../../../platform/json.js';
import { callColumns, excerpt, failureOf, label, whole } from './cells.js';
import { costsOf } from './cost.js';
import type { Row } from './schema.js';
import { stopReasonOf } from './stop-reason.js';

type Context = { header: Header; caller: string; feature: string; span?: Span; prices: Config['prices'] };

const PARAMETER_GROUPS = ['inferenceConfig', 'generationConfig', 'textGenerationConfig'];
const TOKEN_LIMITS =
  'max_tokens max_completion_tokens max_output_tokens maxTokens maxOutputTokens maxTokenCount max_gen_len max_new_tokens max_tokens_to_sample'.split(
    ' ',
  );
const REGIONAL_HOST = /(?:^|\.)bedrock[\w-]*\.([a-z]+(?:-[a-z]+)+-\d+)\.|^([\w-]+)-aiplatform\.googleapis\.com$/;

export function modelCallRow(step: Step, { header, caller, feature, span, prices }: Context): Row<'model_calls'> {
  const { action, observation } = step;
  const { api = '', url: address = '' } = action;
  const url = new URL(URL.canParse(address) ? address : 'about:blank');
  const attributes: JsonObject = span?.attributes ?? {};
  const requested = action.model ?? observation.model ?? (action.name === api ? 'unknown' : action.name);
  const failure = modelFailure(observation);
  const usage = usageOf(observation);
  const isCounted = usage.input_tokens !== null || usage.output_tokens !== null;
  const call = { model: observation.model ?? requested, usage, url: address, api, at: new Date(header.started_at) };
  const cost = costsOf(call, observation.cost_usd, prices);
  const firstChunk = attributes['gen_ai.response.time_to_first_chunk'];
  return {
    ...callColumns(header, step, feature),
    caller,
    first_chunk_ms: typeof firstChunk === 'number' ? firstChunk * 1000 : null,
    provider: asName(attributes['gen_ai.provider.name'] ?? attributes['gen_ai.system']) ?? vendorAt(api, url),
    api: action.api,
    model: requested.replace(/^arn:.*:(?:inference-profile|foundation-model)\//, ''),
    response_model: observation.model,
    region: label(header.metadata?.region) ?? regionOf(url, observation),
    inference_region: label(header.metadata?.inference_region),
    ...requestColumns(action, attributes),
    http_status: observation.status,
    failed: failure !== undefined,
    error_type: failure && (asName(attributes['error.type']) ?? failure.type),
    error_message: failure?.message,
    finish_reason: observation.finish_reason,
    stop_reason: stopReasonOf(observation, failure !== undefined),
    ...usage,
    total_tokens: isCounted ? (usage.input_tokens ?? 0) + (usage.output_tokens ?? 0) : null,
    ...cost,
    unpriced: cost.cost_usd === null && (isCounted || failure === undefined),
    response: excerpt(observation.text || observation.tool_calls?.map(({ name }) => `${name}(…)`).join(', ')),
  };
}

function usageOf({ usage }: Observation): Usage {
  return {
    input_tokens: whole(usage?.input_tokens),
    output_tokens: whole(usage?.output_tokens),
    cache_read_tokens: whole(usage?.cache_read_tokens),
    cache_write_tokens: whole(usage?.cache_write_tokens),
    reasoning_tokens: whole(usage?.reasoning_tokens),
  };
}

/** An import whose source names no provider gets an address under `.invalid`. */
function vendorAt(api: string, url: URL): string | null {
  return url.hostname.endsWith('.invalid') ? null : asName(vendorOf(api, url));
}

function regionOf({ hostname }: URL, { headers }: Observation): string | null {
  const [, aws, google] = REGIONAL_HOST.exec(hostname) ?? [];
  return aws ?? google ?? asName(headers?.['x-ms-region']);
}

function requestColumns({ api = '', body }: Action, attributes: JsonObject) {
  const request = requestOf({ body });
  const provider = providerOf(api);
  const messages = provider?.messages(request) ?? [];
  const groups = [request, ...PARAMETER_GROUPS.map((name) => asObject(request[name]))];
  const parameter = (names: string[], attribute: string): number | undefined =>
    [...groups.flatMap((group) => names.map((name) => group[name])), attributes[attribute]].find(
      (value) => typeof value === 'number',
    );
  const prompt = messages[0]?.text;
  return {
    operation: provider?.operation(request) ?? asName(attributes['gen_ai.operation.name']) ?? 'chat',
    temperature: parameter(['temperature'], 'gen_ai.request.temperature'),
    max_tokens: whole(parameter(TOKEN_LIMITS, 'gen_ai.request.max_tokens')),
    prompt_hash: prompt ? sha256(prompt).slice(0, 16) : null,
    prompt: excerpt(prompt),
    last_message: excerpt(messages.at(-1)?.text),
  };
}

type ModelFailure = { type: string | null; message: string | null };

/** A call that the agent gave up is no failure of the model's. */
function modelFailure(observation: Observation): ModelFailure | undefined {
  const { error, status = 0, body, ended, finish_reason } = observation;
  if (status >= 400) {
    const document = body && ('json' in body ? body.json : 'text' in body ? body.text : undefined);
    return { type: String(status), message: messageIn(document) ?? excerpt(observation.status_text) };
  }
  if (error !== undefined && ended !== 'cancelled') {
    const { error_type: type, error_message: message } = failureOf(error);
    return { type, message };
  }
  if (finish_reason === 'failed') return { type: 'failed', message: null };
  return body && streamFailure(body);
}

/** A stream that fails part of the way has already sent status 200. */
function streamFailure(body: Body): ModelFailure | undefined {
  if ('events' in body) {
    const { headers, payload = '' } = body.events.at(-1) ?? {};
    const type = headers?.[':exception-type'];
    return type ? { type, message: messageIn(parseJson(payload)) } : undefined;
  }
  if (!('frames' in body)) return undefined;
  const documents = body.frames.slice(-2).map((frame) => asObject(parseJson(/^data:(.*)/m.exec(frame)?.[1] ?? '')));
  const event = documents.find(({ error, type }) => error || type === 'error');
  return event && { type: asName(asObject(event.error).type) ?? 'error', message: messageIn(event) };
}

function messageIn(document: Json | undefined): string | null {
  const { error, message } = asObject(document);
  return excerpt(printed(asObject(error).message ?? message ?? document));
}
