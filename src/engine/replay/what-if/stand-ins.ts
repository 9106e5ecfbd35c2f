import { CHAT_FORMATS } from '../../../format/providers/encode/index.js';
import { resolveTurn, type ScriptedToolCall, type ScriptedTurn } from '../../../format/providers/encode/turn.js';
import { failure, json, type Wire } from '../../../format/providers/encode/wire.js';
import type { Action, Fault, Observation, Step } from '../../../format/trajectory/run.js';
import { bodyBytes, requestOf } from '../../../format/wire/body.js';
import { headerOf } from '../../../format/wire/headers.js';
import { isObject } from '../../../platform/json.js';
import type { ActiveRun } from '../../record/active-run.js';
import type { Outcome } from '../../record/open-step.js';
import { describeResponse } from '../../record/requests/describe-response.js';
import { modelFields } from '../../record/requests/exchange.js';
import { headOf } from '../../record/requests/play-response.js';
import { usage } from './options.js';

/** A recorded step, and the request that today's code makes for it. */
type Asked = { step: Step; action: Action; run: ActiveRun };

const REASONS = { 429: 'Too Many Requests', 500: 'Internal Server Error' };

/** The outcome that gives the agent this value. */
export function replacement(value: unknown, asked: Asked): Outcome {
  const { step, action, run } = asked;
  if (action.method !== undefined) return received(wireFor(value, step, action), asked);
  const stored = run.store(value, 'outside', `step ${step.step}`);
  const { stream } = step.observation;
  if (stream === 'response') return streamedAs(stream, received(json(value), asked), step);
  const items = Array.isArray(stored) ? stored : [stored];
  return { observation: stream ? { stream, items } : { result: stored }, sync: step.sync };
}

/** Throws if the value cannot answer the step. */
export function checkReplacement(value: unknown, step: Step): void {
  if (step.role === 'model') wireFor(value, step, step.action);
}

export function faulted(fault: Fault, asked: Asked): Outcome {
  const { step, action, run } = asked;
  const { observation, sync } = step;
  const isRequest = action.method !== undefined;
  const thrown = (message: string, fields: object): Observation => ({
    error: run.store(Object.assign(new Error(`${message} (injected by agenttel)`), fields), 'outside', 'a fault'),
  });
  if (fault === 'timeout') {
    return sync
      ? { observation: thrown('Timed out', { name: 'TimeoutError', code: 'ETIMEDOUT' }), sync }
      : { observation: { ended: 'unfinished' } };
  }
  if (fault === 'reset') {
    const error = thrown('read ECONNRESET', { code: 'ECONNRESET', syscall: 'read' });
    const before = isRequest && isStreamed(observation) ? received(halfOf(observation), asked) : { observation: {} };
    return { ...before, observation: { ...before.observation, ...error }, sync };
  }
  if (fault === 'malformed') {
    if (isRequest) return received(halfOf(observation, isStreamed(observation) ? '\n\n' : ''), asked);
    const text = JSON.stringify(observation.result ?? observation.items ?? {});
    return replacement(text.slice(0, Math.floor(text.length / 2)), asked);
  }
  const status = Number(fault);
  const wire = failure(status, `${REASONS[fault]} (injected by agenttel)`);
  if (isRequest) return received(wire, asked);
  if (observation.stream === 'response') return streamedAs('response', received(wire, asked), step);
  return { observation: thrown(`${status} ${REASONS[fault]}`, { status, statusCode: status }), sync };
}

function streamedAs(stream: Observation['stream'], { observation, chunks }: Outcome, { sync }: Step): Outcome {
  return { observation: { stream, ...observation }, chunks, sync };
}

function isStreamed({ body }: Observation): boolean {
  return body !== undefined && ('frames' in body || 'events' in body);
}

/** The first half of the recorded response. A stream is cut inside an event. */
function halfOf(observation: Observation, tail = ''): Wire {
  const bytes = bodyBytes(observation.body);
  const type = headerOf(headOf(observation)?.headers ?? [], 'content-type') ?? 'application/json';
  const inEvent = isStreamed(observation) ? bytes.lastIndexOf('{"', bytes.length / 2) : -1;
  const half = bytes.subarray(0, inEvent < 0 ? Math.floor(bytes.length / 2) : inEvent + 2);
  return { status: 200, headers: { 'content-type': type }, body: [Buffer.concat([half, Buffer.from(tail)])] };
}

function received({ status, headers, body }: Wire, { step, action, run }: Asked): Outcome {
  const head = { status, statusText: '', headers: Object.entries(headers) };
  const pieces = [body].flat().map((piece) => Buffer.from(piece));
  const { observation, chunks } = describeResponse({ head, chunks: pieces, decoded: true }, run.redactor);
  const answer = step.role === 'model' ? modelFields(action, observation, run) : {};
  return { observation: { ...answer, ...observation }, chunks };
}

function wireFor(value: unknown, step: Step, { api, url = '', query = {}, body }: Action): Wire {
  const format = step.role === 'model' ? CHAT_FORMATS.find((one) => one.api === api) : undefined;
  if (!format) return json(value);
  const turn = turnOf(value, step);
  const shape = `Step ${step.step} is a model's answer. Give it as text, or as {"text": "…", "tool_calls": [{"name": "…", "arguments": {}}]}`;
  if (!turn && (!isObject(value) || isStreamed(step.observation))) throw usage(`${shape}.`);
  if (!turn) return json(value);

  const sent = requestOf({ body });
  const request = { path: `${url}${query.alt === 'sse' ? '?alt=sse' : ''}`, body: sent };
  if (format.api === 'bedrock-invoke' && sent.anthropic_version === undefined)
    throw usage(`Step ${step.step} invokes a model with a format of its own. Give the whole response body as JSON.`);
  return format.render(resolveTurn(turn, request), request);
}

/** `undefined` for any other shape, which is taken as the provider's own body. */
function turnOf(value: unknown, { step, observation }: Step): ScriptedTurn | undefined {
  if (typeof value === 'string') return { text: value };
  if (!isObject(value) || !Object.keys(value).every((key) => key === 'text' || key === 'tool_calls')) return undefined;
  const { text = '', tool_calls: calls = [] } = value;
  if (typeof text !== 'string' || !Array.isArray(calls))
    throw usage(`In the answer for step ${step}, "text" must be a string and "tool_calls" a list.`);
  const toolCalls = calls.map((call, index): ScriptedToolCall => {
    if (!isObject(call) || typeof call.name !== 'string')
      throw usage(`In the answer for step ${step}, tool call ${index + 1} needs a "name".`);
    const id = call.id ?? observation.tool_calls?.[index]?.id ?? undefined;
    const given = call.arguments ?? {};
    return {
      id: id === undefined ? id : String(id),
      name: call.name,
      arguments: typeof given === 'object' ? given : String(given),
    };
  });
  return { text, toolCalls };
}
