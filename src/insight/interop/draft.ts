import { isDay } from '../../config/age.js';
import type { WireRequest } from '../../engine/record/requests/describe-request.js';
import type { Answer } from '../../format/providers/provider.js';
import type { End, Log, Span } from '../../format/trajectory/run.js';
import type { Head } from '../../format/wire/response.js';
import type { Json, JsonObject } from '../../platform/json.js';

/** A run as its source tells it: not yet redacted, hashed or named. */
export type Draft = {
  format: string;
  /** An id that the source gives the run for good, such as a trace id. Without one, its content identifies it. */
  key?: string;
  agent: string;
  /** In Unix milliseconds, if the source holds a time. */
  startedAt?: number;
  durationMs?: number;
  conversationId?: string;
  /** The agent's arguments, encoded as a trajectory holds them. */
  input: Json[];
  deployment?: Record<string, string>;
  metadata?: JsonObject;
  /** Diff paths that the source does not hold. */
  unknown: string[];
  /** Completes "Run X was imported, and ...". */
  lacks?: string;
  /** In the order in which they started. */
  steps: DraftStep[];
  /** The source's own spans. Without them, each step gets one. */
  spans?: Span[];
  logs?: Log[];
  end: Pick<End, 'status' | 'output' | 'error' | 'reward'>;
  /** The source's figures for the whole run, which count where its steps have none. */
  totals?: { input: Json | undefined; output: Json | undefined; cost: Json | undefined };
  /** The source document, where an export should give back what steps cannot hold. */
  document?: JsonObject;
};

export type DraftStep = Exchange | Call;

export type Placement = {
  /** In Unix milliseconds. */
  at?: number;
  durationMs?: number;
  spanId?: string;
  parent?: DraftStep;
};

export type Exchange = Placement & {
  request: WireRequest;
  response?: { head: Head; body: Buffer };
  error?: Json;
  /** What the source says of a model's answer apart from its body. It outranks what is read from the body. */
  reported?: Partial<Pick<Answer, 'usage' | 'finish_reason'>> & { cost?: number };
};

/** A call with neither `result` nor `error` is one whose outcome the source does not hold. */
export type Call = Placement & {
  role: 'tool' | 'agent' | 'human' | 'effect';
  name: string;
  args: Json[];
  result?: Json;
  error?: Json;
  /** The arguments and the result come from a trajectory, and are encoded already. */
  encoded?: true;
};

/** An error as a trajectory holds it. */
export function storedError(message: string, name = 'Error'): JsonObject {
  return { $type: 'Error', class: ['Error'], name, message };
}

export function jsonResponse(body: Json, status = 200): NonNullable<Exchange['response']> {
  const head: Head = { status, statusText: '', headers: [['content-type', 'application/json']] };
  return { head, body: Buffer.from(JSON.stringify(body)) };
}

export function jsonRequest(url: string, body: Json): WireRequest {
  const headers: WireRequest['headers'] = [['content-type', 'application/json']];
  return {
    method: 'POST',
    url: new URL(url),
    headers,
    // Made when it is read: the requests of a conversation share their messages, and their texts would not.
    get body() {
      return JSON.stringify(body);
    },
  };
}

/** Unix milliseconds, or `undefined` for anything but a date and time. One with no zone is in UTC. */
export function timeOf(text: Json | undefined): number | undefined {
  if (typeof text !== 'string' || !/^\d{4}-\d\d-\d\d/.test(text) || !isDay(text.slice(0, 10))) return undefined;
  const ms = Date.parse(/[T ]\d\d:\d\d(:\d\d(\.\d+)?)?$/.test(text) ? `${text.replace(' ', 'T')}Z` : text);
  return ms >= 0 ? ms : undefined;
}
