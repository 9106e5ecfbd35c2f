import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import { actionDigest, sha256 } from '../trajectory/digest.js';
import type { Body, Observation, Role, Step } from '../trajectory/run.js';
import { documentsOf, parseExactly } from '../wire/body.js';
import type { ChangeKind } from './change.js';
import { bare, compare, type Finding, type Subject } from './finding.js';
import { modelRequestFindings } from './model-request.js';

const KINDS: Record<Role, [asked: ChangeKind, answered: ChangeKind]> = {
  model: ['parameter', 'model_response'],
  tool: ['tool_arguments', 'tool_result'],
  http: ['http_request', 'http_response'],
  effect: ['tool_arguments', 'effect_result'],
  agent: ['agent_input', 'agent_output'],
  human: ['human_prompt', 'human_decision'],
};

export function actionFindings(subject: Subject, { role, action: before }: Step, { action: after }: Step): Finding[] {
  if (actionDigest(before) === actionDigest(after)) return [];
  if (role === 'model') return modelRequestFindings(subject, before, after);
  const [kind] = KINDS[role];
  return [
    ...compare(subject, kind, ['args'], before.args, after.args, 2),
    ...compare(subject, kind, ['of'], before.of, after.of),
    ...compare(subject, kind, ['path'], before.path, after.path),
    ...compare(subject, kind, ['query'], before.query ?? {}, after.query ?? {}, 1),
    ...compare(subject, 'header', ['headers'], before.headers ?? {}, after.headers ?? {}, 1),
    ...compare(subject, kind, ['body'], contentOf(before.body), contentOf(after.body), 1),
  ];
}

/** `exact` is for a run and its replay. Between two live runs, how far an unread body had come is chance. */
export function observationFindings(
  subject: Subject,
  { role, observation: before }: Step,
  { observation: after }: Step,
  exact: boolean,
): Finding[] {
  // A replay that was given the recorded answer holds that very object.
  if (before === after) return [];
  const [, kind] = KINDS[role];
  const cut = before.ended !== undefined || after.ended !== undefined;
  if (cut && !exact && role !== 'model' && (role !== 'http' || before.status === after.status)) return [];
  const [old, now] = [before, after].map((observation) => outcomeOf(role, observation, exact));
  const findings = compare(subject, kind, role === 'model' || role === 'http' ? ['response'] : [], old, now);
  // A model that turns a request away gives no answer to set beside the other, so the status says it all.
  const refusal =
    role === 'model' && [before, after].filter(({ status = 0 }) => status >= 400).length === 1
      ? compare(subject, kind, ['response', 'status'], before.status, after.status)
      : [];
  return (refusal.length > 0 ? refusal : findings).map((finding) => ({
    ...finding,
    signature: `${finding.signature} ${subject.step}`,
  }));
}

function outcomeOf(role: Role, observation: Observation, exact: boolean): Json {
  const { status, text, tool_calls: calls, finish_reason: reason, result, items, body, ended } = observation;
  // One SDK reads a stream until it closes, and another lets go at its last event. The answer is whole either way.
  const isWhole = ended === 'cancelled' && Boolean(reason);
  const common = { status, error: errorOf(observation.error, exact), ended: exact && !isWhole ? ended : undefined };
  const tools = calls?.map(({ name, arguments: values }) => ({ name, arguments: values }));
  const own =
    role === 'model'
      ? { text, tool_calls: tools, finish_reason: reason }
      : { result: streamed(result), items: joined(items), body: contentOf(body) };
  return defined({ ...common, ...own });
}

function defined(fields: Record<string, Json | undefined>): JsonObject {
  return Object.fromEntries(
    Object.entries(fields).flatMap(([key, value]) => (value === undefined ? [] : [[key, value]])),
  );
}

/** An error by what it says. The objects that it carries, such as an HTTP client's settings, belong to the machine. */
export function errorOf(error: Json | undefined, exact: boolean): Json | undefined {
  if (!isObject(error) || error.$type !== 'Error') return error;
  const fields = [error.fields, error.hidden].flatMap((part) => (isObject(part) ? Object.entries(part) : []));
  const plain = fields.filter(([key, value]) =>
    exact ? typeof value !== 'object' : key === 'code' || key === 'status',
  );
  const type = Array.isArray(error.class) ? error.class[0] : undefined;
  // A minifier renames classes, but not the name that an error gives itself.
  return defined({
    ...Object.fromEntries(plain),
    name: error.name === 'Error' && String(type).length > 3 ? type : error.name,
    message: error.message,
  });
}

/** A streamed output by its content, however it was cut into pieces. */
export function streamed(output: Json | undefined): Json | undefined {
  if (!isObject(output) || typeof output.stream !== 'string') return output;
  const { items, body, ...rest } = output as Observation; // Written by the recorder in this shape.
  if (items === undefined && body === undefined) return output;
  return defined({ ...rest, items: joined(items), body: contentOf(body) });
}

function joined(items: Json[] | undefined): Json | undefined {
  return Array.isArray(items) && items.every((item) => typeof item === 'string') ? items.join('') : items;
}

export function contentOf(body: Body | undefined): Json | undefined {
  if (!isObject(body)) return body;
  if ('json' in body) return body.json;
  if ('base64' in body) return `${Buffer.byteLength(body.base64, 'base64')} bytes, ${sha256(body.base64).slice(0, 16)}`;
  if ('text' in body) return (/\d{16}/.test(body.text) ? undefined : parseExactly(body.text)) ?? body.text;
  if ('frames' in body) return body.frames.join('');
  if ('parts' in body)
    return body.parts.map((part) => ({ headers: part.headers, content: contentOf(part.body) ?? null }));
  return documentsOf(body);
}

/** A step that only one run has. A retry of it is the same change. */
export function loneFinding(kind: 'step_added' | 'step_removed', step: Step): Finding {
  const { role, action, answer } = step;
  const summary = defined({ role, name: action.name, args: action.args });
  const missing = kind === 'step_added' && answer === 'missing' && role !== 'agent';
  const [before, after] = kind === 'step_added' ? [null, summary] : [summary, null];
  const finding = bare(
    { step: step.step, name: action.name },
    kind,
    before,
    after,
    actionDigest(action),
    missing ? 'It has no recording, so it failed.' : undefined,
  );
  return missing ? { ...finding, firm: true } : finding;
}
