import { z } from 'zod';
import { isObject } from '../../platform/json.js';
import { FIRST_ISSUE } from '../../platform/limits.js';

// Content was parsed from JSON already, so it is not walked again. Loose objects keep fields that we do not know.
const json = z.unknown();
const abort = { abort: true };
const count = z.int(abort).nonnegative(abort);
// Both are bounded so that their sum is still a date.
const time = z
  .string()
  .refine((text) => Math.abs(Date.parse(text)) < Date.UTC(10_000, 0), { ...abort, error: 'expected a time' });
const ms = z.number().min(-1e15).max(1e15);
const isText = (value: unknown): boolean => typeof value === 'string';
/** `z.record` would list every bad field, and pass over one named `__proto__`. */
const fields = (fits: (value: unknown) => boolean, error: string): z.ZodType =>
  z.custom((value) => isObject(value) && Object.values(value).every(fits), { error });
const texts = fields(isText, 'expected an object of texts');
const headers = fields(
  (value) => (Array.isArray(value) ? value.every(isText) : isText(value)),
  'expected an object of texts, or of lists of them',
);
const tokens = z.number().nullable();
const object = z.custom(isObject, { error: 'expected an object' });
/** An object with a field named `toString` is the one JSON value that cannot be put into a text. */
const isPrintable = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(isPrintable) : !(isObject(value) && Object.hasOwn(value, 'toString'));
const attributes = fields(isPrintable, 'expected an object of texts, numbers and lists');

// Whichever of these fields a body has is checked, since code tells a body's kind by the fields that are there.
const BODY_KINDS = ['json', 'text', 'frames', 'events', 'parts', 'base64'];
// Not `z.lazy`, since a schema with a cycle cannot be compiled.
const partBody = z.custom((value) => z.validate(body, value), { error: 'expected a body' });
const body: z.ZodType = z
  .looseObject({
    frames: z.array(z.string()).optional(),
    text: z.string().optional(),
    base64: z.string().optional(),
    events: z.array(z.looseObject({ headers: texts, payload: z.string(), wrapped: z.string().optional() })).optional(),
    parts: z.array(z.looseObject({ headers: z.string(), body: partBody })).optional(),
    indent: count.max(8).optional(),
  })
  .refine((fields) => BODY_KINDS.some((kind) => kind in fields), {
    ...abort,
    error: `expected one of ${BODY_KINDS.join(', ')}`,
  });

const action = z.looseObject({
  name: z.string(),
  args: z.array(json).optional(),
  of: count.optional(),
  api: z.string().optional(),
  model: z.string().nullish(),
  method: z.string().optional(),
  url: z.string().optional(),
  path: z.string().optional(),
  query: headers.optional(),
  headers: headers.optional(),
  body: body.optional(),
});

const shape = z.looseObject({
  class: z.array(z.string()),
  fields: object,
  methods: z.array(z.string()),
  steps: z.array(z.string()).optional(),
  link: z.looseObject({ name: z.string(), id: count }).optional(),
});

const observation = z.looseObject({
  stream: z.enum(['generator', 'web', 'node', 'response']).optional(),
  items: z.array(json).optional(),
  shape: shape.optional(),
  promise: shape.optional(),
  ended: z.enum(['cancelled', 'unfinished']).optional(),
  status: z.int().min(100).max(999).optional(),
  status_text: z.string().optional(),
  headers: headers.optional(),
  trailers: headers.optional(),
  body: body.optional(),
  model: z.string().nullish(),
  text: z.string().optional(),
  tool_calls: z.array(z.looseObject({ id: z.string().nullish(), name: z.string() })).optional(),
  finish_reason: z.string().nullish(),
  usage: z
    .looseObject({
      input_tokens: tokens,
      output_tokens: tokens,
      cache_read_tokens: tokens.optional(),
      cache_write_tokens: tokens.optional(),
      reasoning_tokens: tokens.optional(),
    })
    .optional(),
  cost_usd: z.number().nullish(),
});

const readValue = z.union([z.number(), z.string()]);
const repeats = count.max(1_000_000, abort);

export const lineSchemas = {
  run: z.looseObject({
    schema_version: z.int().positive(),
    run_id: z.string().regex(/^\w[\w.-]{0,127}$/, 'expected letters, digits, dots and dashes'),
    agent: z.string(),
    conversation_id: z.string(),
    started_at: time,
    input: z.array(json),
    deployment: texts,
    tags: z.array(z.string()),
    resource: attributes.optional(),
    subject: z.string().optional(),
    metadata: object.optional(),
    imported: z
      .looseObject({ format: z.string(), unknown: z.array(z.string()).optional(), lacks: z.string().optional() })
      .optional(),
    module: z.string().optional(),
    program: z.enum(['script', 'server']).optional(),
    time_zone: z.string().optional(),
    locale: z.string().optional(),
    redacted: z.literal(false).optional(),
    captures: z.array(z.string()).optional(),
    replay_of: z.string().optional(),
    derived: z.looseObject({ parent: z.string(), at: time }).optional(),
  }),
  step: z.looseObject({
    step: z.int().positive(),
    role: z.enum(['model', 'tool', 'http', 'effect', 'agent', 'human']),
    action,
    observation,
    state_hash: z.string(),
    parent: count.optional(),
    inner: z.literal(true).optional(),
    after: count.optional(),
    turns: z.tuple([count, count]),
    start_ms: ms,
    duration_ms: ms,
    span_id: z.string().optional(),
    sync: z.literal(true).optional(),
    chunks: z.array(count).optional(),
    answer: z.enum(['nearest', 'missing', 'set', 'fault', 'live']).optional(),
  }),
  span: z.looseObject({
    trace_id: z.string(),
    span_id: z.string(),
    parent_span_id: z.string().nullable(),
    name: z.string(),
    kind: z.enum(['internal', 'client', 'server', 'producer', 'consumer']),
    origin: z.enum(['app', 'library']).optional(),
    started_at: time,
    duration_ms: ms,
    status: z.enum(['ok', 'error', 'unset']),
    status_message: z.string().optional(),
    attributes,
    events: z.array(z.looseObject({ name: z.string(), time, attributes: attributes.optional() })).optional(),
  }),
  log: z.looseObject({ timestamp: time, level: z.string(), event: z.string() }),
  metric: z.looseObject({
    name: z.string(),
    kind: z.enum(['counter', 'updowncounter', 'histogram', 'gauge']),
    attributes,
    points: count,
    sum: z.number(),
    inner: z.literal(true).optional(),
  }),
  notice: z.looseObject({
    kind: z.string(),
    message: z.string(),
    step: count.optional(),
    unchecked: z.literal(true).optional(),
  }),
  refusal: z.looseObject({ call: z.string(), site: z.string(), after_step: count }),
  order: z.looseObject({
    events: z.array(z.tuple([z.string(), z.number(), repeats.optional()])),
    reads: z.array(
      z.tuple(
        [
          count,
          z.enum(['date', 'performance', 'random', 'uuid', 'timer', 'breaker', 'hrtime', 'instant', 'integer']),
          z.string(),
        ],
        z.union([readValue, z.tuple([readValue, repeats])]),
      ),
    ),
  }),
  placeholders: z.looseObject({
    values: z.array(
      z.looseObject({
        text: z.string().min(1, abort),
        kind: z.string(),
        origin: z.enum(['agent', 'outside', 'telemetry']),
        shown_length: count.optional(),
        check: z.string().optional(),
      }),
    ),
  }),
  personal: z.looseObject({ age: z.string() }),
  setup: z.looseObject({ values: object }),
  end: z.looseObject({
    status: z.enum(['success', 'failure', 'incomplete']),
    reward: z.number().optional(),
    duration_ms: ms,
    totals: z.looseObject({
      steps: count,
      model_calls: count,
      tool_calls: count,
      input_tokens: z.number(),
      output_tokens: z.number(),
      cost_usd: z.number().nullable(),
      unpriced_calls: count,
    }),
  }),
};

const SCHEMAS = new Map<string, z.ZodType>(Object.entries(lineSchemas));

const compiled = new Map<string, z.ZodType>();

/** Throws a `RangeError` that names the first bad field. Lines of unknown types are never looked into. */
export function checkLine(type: string, line: unknown): void {
  const schema = SCHEMAS.get(type);
  if (!schema) return;
  const quick = compiled.get(type) ?? z.compile(schema);
  compiled.set(type, quick);
  const issue = z.validate(quick, line) ? undefined : schema.safeParse(line, FIRST_ISSUE).error?.issues[0];
  if (issue) throw new RangeError(`"${issue.path.join('.')}" of this ${type} line: ${issue.message}`);
}
