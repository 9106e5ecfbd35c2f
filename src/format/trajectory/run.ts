import type { Json, JsonObject } from '../../platform/json.js';

export const SCHEMA_VERSION = 1;

export type Role = 'model' | 'tool' | 'http' | 'effect' | 'agent' | 'human';
export type Status = 'success' | 'failure' | 'incomplete';

/** A call that the model asks the agent to make. `arguments` is parsed JSON, or the text where that is not JSON. */
export type ToolCall = { id: string | null; name: string; arguments: Json };

/** Token counts; `null` where the provider reported none. Input includes cached tokens, and output reasoning. */
export type Usage = {
  input_tokens: number | null;
  output_tokens: number | null;
  cache_read_tokens: number | null;
  cache_write_tokens: number | null;
  reasoning_tokens: number | null;
};

/** The bytes of a message, in the most readable form from which they can be restored exactly. */
export type Body =
  | { json: Json; indent?: number; newline?: true }
  | { text: string; latin1?: true }
  | { frames: string[] }
  | { events: BinaryEvent[] }
  | { parts: Part[] }
  | { base64: string; compressed?: true };

/** One frame of an AWS event stream. `wrapped` is the decoded `bytes` field of its payload. */
export type BinaryEvent = { headers: Record<string, string>; payload: string; wrapped?: string };
export type Part = { headers: string; body: Body };
export type HeaderMap = Record<string, string | string[]>;

/** What the agent asked for. A call has `args`; an HTTP request has `method` and the fields after it. */
export type Action<Value = Json> = {
  name: string;
  args?: Value[];
  /** For a method or stream of something that an earlier step gave: the `id` of its link. */
  of?: number;
  api?: string;
  model?: string | null;
  method?: string;
  url?: string;
  path?: string;
  query?: HeaderMap;
  headers?: HeaderMap;
  body?: Body;
};

export type StreamKind = 'generator' | 'web' | 'node' | 'response';

/** Ties the later uses of a value, each a step whose name starts with `name`, to that value. */
export type Link = { name: string; id: number };

/** What a stream or promise is, apart from what it gives. It is restored, and never compared. */
export type Shape = {
  class: string[];
  fields: JsonObject;
  methods: string[];
  /** The methods of a stream of which each call is a step. */
  steps?: string[];
  link?: Link;
  /** A Node stream that can be written to, and one that gives objects or text. */
  writable?: true;
  values?: true;
  /** A web stream of the type `bytes`. */
  bytes?: true;
  /** Any other async iterable, and one that is not its own iterator. */
  iterable?: true;
  reusable?: true;
  /** It has an `AbortController` as its `controller`, as the streams of model SDKs do. */
  abortable?: true;
};

/** What came back. A model's observation also has the fields from `model` on, which are derived from its body. */
export type Observation<Value = Json> = {
  result?: Value;
  error?: Value;
  /** The result was a stream of this kind, which yielded `items`, or the bytes in `body`. */
  stream?: StreamKind;
  items?: Value[];
  shape?: Shape;
  /** The call returned a promise with methods. If the agent called one and did not await it, there is no result. */
  promise?: Shape;
  /** Set where the step did not run to its end: the agent gave it up, or the run ended first. */
  ended?: 'cancelled' | 'unfinished';
  status?: number;
  status_text?: string;
  headers?: HeaderMap;
  trailers?: HeaderMap;
  body?: Body;
  model?: string | null;
  text?: string;
  tool_calls?: ToolCall[];
  finish_reason?: string | null;
  usage?: Usage;
  cost_usd?: number | null;
};

export type Step<Value = Json> = {
  step: number;
  role: Role;
  action: Action<Value>;
  observation: Observation<Value>;
  state_hash: string;
  /** The sub-agent or tool step in which this one started. */
  parent?: number;
  /** It ran inside the body of a tool or effect, which a replay skips. */
  inner?: true;
  /** The step whose outcome set this one off. */
  after?: number;
  /** How many outside events the run had seen when this step started, and when it finished. */
  turns: [number, number];
  start_ms: number;
  duration_ms: number;
  span_id?: string;
  /** The call returned or threw without a promise. */
  sync?: true;
  /** The size in bytes of each chunk of the body, as it arrived. */
  chunks?: number[];
  /** The answer was recorded for a different request, there was none, or a what-if replay gave another. */
  answer?: 'nearest' | 'missing' | 'set' | 'fault' | 'live';
};

export type Fault = '429' | '500' | 'timeout' | 'reset' | 'malformed';

/** How a what-if replay altered the run `parent`, and when. Steps have the parent's numbers. */
export type Derivation = {
  parent: string;
  at: string;
  set?: number[];
  fail?: { step: number; fault: Fault }[];
  live?: string[];
  from?: number;
  model?: string;
};

export type Header = {
  schema_version: number;
  run_id: string;
  agent: string;
  conversation_id: string;
  started_at: string;
  input: Json[];
  deployment: Record<string, string>;
  tags: string[];
  /** The service's name and topology. */
  resource?: Attributes;
  /** A digest of the person whom the run is about. */
  subject?: string;
  /** Facts that an import brought along, such as a benchmark's task or a caller's identity. */
  metadata?: JsonObject;
  /**
   * Set for a run from another tool's format. `unknown` lists the diff paths that the source did not hold, and
   * `lacks` says why it cannot be replayed at all.
   */
  imported?: { format: string; unknown?: string[]; lacks?: string };
  /** The file that defined the agent, relative to the project. */
  module?: string;
  /** Set for a program that was recorded with no code change. */
  program?: 'script' | 'server';
  time_zone?: string;
  locale?: string;
  redacted?: false;
  /** Which of `CAPTURES` the release that recorded it had. */
  captures?: string[];
  replay_of?: string;
  derived?: Derivation;
};

export type Totals = {
  steps: number;
  model_calls: number;
  tool_calls: number;
  input_tokens: number;
  output_tokens: number;
  /** The sum over the calls with a known price; `null` if there is none. */
  cost_usd: number | null;
  unpriced_calls: number;
};

export type End = {
  status: Status;
  output?: Json;
  error?: Json;
  /** A benchmark's score for the run. */
  reward?: number;
  duration_ms: number;
  totals: Totals;
};

export type Attributes = Record<string, string | number | boolean | string[]>;

export type Span = {
  trace_id: string;
  span_id: string;
  parent_span_id: string | null;
  name: string;
  kind: 'internal' | 'client' | 'server' | 'producer' | 'consumer';
  /** Set for a span that agenttel did not make. */
  origin?: 'app' | 'library';
  started_at: string;
  duration_ms: number;
  status: 'ok' | 'error' | 'unset';
  status_message?: string;
  attributes: Attributes;
  events?: { name: string; time: string; attributes?: Attributes }[];
};

/** The points of one metric that had the same labels. `inner` ones came from a body that a replay skips. */
export type Metric = {
  name: string;
  kind: 'counter' | 'updowncounter' | 'histogram' | 'gauge';
  attributes: Attributes;
  points: number;
  sum: number;
  inner?: true;
};

export type Log = JsonObject & { timestamp: string; level: string; event: string };

/** Something worth knowing. It never fails a run, unless it tells of something `unchecked` and the replay is strict. */
export type Notice = { kind: string; message: string; step?: number; unchecked?: true };

export type UncheckedKind =
  'value' | 'inner_model' | 'unwrapped_tool' | 'position' | 'other_request' | 'host' | 'not_recorded' | 'shared_state';

/** I/O that the seal stopped during a replay. */
export type Refusal = { call: string; site: string; after_step: number };

/** Stands in for a secret. `origin` says whether the value first came from the agent's code or from outside; `telemetry` if only a span or log has had it so far. */
export type Placeholder = {
  text: string;
  kind: string;
  origin: 'agent' | 'outside' | 'telemetry';
  /** Set where the value was stored before it was known to be secret, so that the run shows it too. */
  shown_length?: number;
  /** For a personal value of the agent's own: a few bits of its digest, by which a replay notices another one. */
  check?: string;
};

/** An outside event: its source, the time of the run at which it arrived, and how many came in a row. */
export type OrderEvent = [source: string, ms: number, count?: number];
export type ReadKind =
  'date' | 'performance' | 'random' | 'uuid' | 'timer' | 'breaker' | 'hrtime' | 'instant' | 'integer';
export type ReadValue = number | string;
/** What one caller read in a row during one turn. A pair is a value and how often it was read. */
export type Read = [turn: number, kind: ReadKind, caller: string, ...values: (ReadValue | [ReadValue, number])[]];

export type Line =
  | ({ type: 'run' } & Header)
  | ({ type: 'step' } & Step)
  | ({ type: 'span' } & Span)
  | ({ type: 'log' } & Log)
  | ({ type: 'metric' } & Metric)
  | ({ type: 'notice' } & Notice)
  | ({ type: 'refusal' } & Refusal)
  | { type: 'order'; events: OrderEvent[]; reads: Read[] }
  | { type: 'placeholders'; values: Placeholder[] }
  /** The personal values behind the placeholders, as an age file in base64. */
  | { type: 'personal'; age: string }
  | { type: 'setup'; values: JsonObject }
  | ({ type: 'end' } & End);
