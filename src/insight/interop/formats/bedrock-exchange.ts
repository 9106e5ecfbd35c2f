import { z } from 'zod';
import { includeCache, updateUsage } from '../../../format/providers/answer.js';
import { asCount, asObject, asObjects, printed } from '../../../format/providers/lenient.js';
import { eventBytes } from '../../../format/wire/event-stream.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { type Exchange, jsonRequest, jsonResponse, timeOf } from '../draft.js';
import { type ModelCall, modelCallOf } from '../exchanges.js';

const count = z.number().nonnegative().nullish();
const json = z.custom<Json>().optional();

export const invocation = z.looseObject({
  timestamp: z.string().refine((text) => timeOf(text) !== undefined, 'expected a time'),
  modelId: z.string().min(1),
  operation: z.string().default('InvokeModel'),
  requestId: z.string().optional(),
  accountId: z.string().optional(),
  region: z
    .string()
    .regex(/^[a-z\d-]+$/i, 'expected the name of a region')
    .optional(),
  inferenceRegion: z.string().nullish(),
  identity: z.looseObject({ arn: z.string().optional() }).nullish(),
  requestMetadata: z.record(z.string(), z.string()).nullish(),
  errorCode: z.string().nullish(),
  input: z
    .looseObject({
      inputBodyJson: json,
      inputTokenCount: count,
      cacheReadInputTokenCount: count,
      cacheWriteInputTokenCount: count,
    })
    .nullish(),
  output: z.looseObject({ outputBodyJson: json, outputTokenCount: count }).nullish(),
});

export type Invocation = z.output<typeof invocation>;

const PATHS = new Map([
  ['Converse', 'converse'],
  ['ConverseStream', 'converse-stream'],
  ['InvokeModelWithResponseStream', 'invoke-with-response-stream'],
]);
/** A log names an error, and the API's reference gives its status. Any other is the caller's fault. */
const STATUSES = new Map([
  ['AccessDeniedException', 403],
  ['ResourceNotFoundException', 404],
  ['ModelTimeoutException', 408],
  ['ModelErrorException', 424],
  ['ModelStreamErrorException', 424],
  ['ThrottlingException', 429],
  ['ModelNotReadyException', 429],
  ['InternalServerException', 500],
  ['ServiceUnavailableException', 503],
]);

/** The HTTP exchange that a record is the log of. */
export function exchangeOf(record: Invocation): { exchange: Exchange; call: ModelCall | undefined } {
  const { region = 'us-east-1', modelId, operation, input, output } = record;
  const url = `https://bedrock-runtime.${region}.amazonaws.com/model/${encodeURIComponent(modelId)}/${PATHS.get(operation) ?? 'invoke'}`;
  const sent = asObject(input?.inputBodyJson);
  const response = responseOf(record);
  const timing = { at: timeOf(record.timestamp), durationMs: latencyOf(output?.outputBodyJson) };
  const withBody = (body: JsonObject): Exchange => ({ ...timing, response, request: jsonRequest(url, body) });
  // Where the body went to S3, or is of a kind that no reader knows, an empty conversation keeps it a model call.
  const exchange = modelCallOf(withBody(sent)) ? withBody(sent) : withBody({ ...sent, messages: [] });
  const call = modelCallOf(exchange);
  const metered = includeCache({
    input_tokens: input?.inputTokenCount ?? null,
    output_tokens: output?.outputTokenCount ?? null,
    cache_read_tokens: input?.cacheReadInputTokenCount ?? null,
    cache_write_tokens: input?.cacheWriteInputTokenCount ?? null,
    reasoning_tokens: null,
  });
  return { exchange: { ...exchange, reported: { usage: updateUsage(metered, call?.answer.usage ?? {}) } }, call };
}

function latencyOf(body: Json | undefined): number | undefined {
  const last = asObject(Array.isArray(body) ? body.at(-1) : body);
  const metered = asObject(last['amazon-bedrock-invocationMetrics']).invocationLatency;
  return asCount(asObject(asObject(last.metadata ?? last).metrics).latencyMs ?? metered) ?? undefined;
}

function responseOf({ operation, output, errorCode }: Invocation): NonNullable<Exchange['response']> {
  if (errorCode) {
    const response = jsonResponse({ message: errorCode }, STATUSES.get(errorCode) ?? 400);
    response.head.headers.push(['x-amzn-errortype', errorCode]);
    return response;
  }
  const body = output?.outputBodyJson ?? {};
  if (!operation.endsWith('Stream')) return jsonResponse(body);
  const chunks = isObject(body) ? [body] : asObjects(body);
  const events: Event[] =
    operation === 'ConverseStream'
      ? chunks.flatMap((chunk) => (chunk.output ? converseEvents(chunk) : Object.entries(chunk)))
      : chunks.map((chunk) => ['chunk', { bytes: Buffer.from(JSON.stringify(chunk)).toString('base64') }]);
  const frames = events.map(([type, payload]) => {
    const headers = { ':event-type': type, ':content-type': 'application/json', ':message-type': 'event' };
    return eventBytes({ headers, payload: JSON.stringify(payload) });
  });
  return {
    head: { status: 200, statusText: '', headers: [['content-type', 'application/vnd.amazon.eventstream']] },
    body: Buffer.concat(frames),
  };
}

type Event = [type: string, payload: Json];

/** The log of ConverseStream holds the whole message, which a client expects as events. */
function converseEvents({ output, stopReason = null, usage = {}, metrics = {} }: JsonObject): Event[] {
  const blocks = asObjects(asObject(asObject(output).message).content).flatMap((block, contentBlockIndex): Event[] => {
    const { input, ...toolUse } = asObject(block.toolUse);
    const delta = (content: Json): Event => ['contentBlockDelta', { contentBlockIndex, delta: content }];
    const thought = asObject(block.reasoningContent).reasoningText;
    const middle: Event[] = block.toolUse
      ? [
          ['contentBlockStart', { contentBlockIndex, start: { toolUse } }],
          delta({ toolUse: { input: printed(input) } }),
        ]
      : isObject(thought)
        ? Object.entries(thought).map(([key, value]) => delta({ reasoningContent: { [key]: value } }))
        : [delta(block)];
    return [...middle, ['contentBlockStop', { contentBlockIndex }]];
  });
  return [
    ['messageStart', { role: 'assistant' }],
    ...blocks,
    ['messageStop', { stopReason }],
    ['metadata', { usage, metrics }],
  ];
}
