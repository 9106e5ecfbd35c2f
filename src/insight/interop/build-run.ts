import type { Config } from '../../config/schema.js';
import { SharedContent } from '../../engine/record/shared-content.js';
import { asArray, asCount, asObject } from '../../format/providers/lenient.js';
import { Redactor } from '../../format/redact/redactor.js';
import { digest, sha256, stateHash } from '../../format/trajectory/digest.js';
import { type Header, type Line, SCHEMA_VERSION, type Step, type Totals } from '../../format/trajectory/run.js';
import { checkLine } from '../../format/trajectory/schema.js';
import { totalsOf } from '../../format/trajectory/trajectory.js';
import { encode } from '../../format/values/encode.js';
import { requestOf } from '../../format/wire/body.js';
import type { Json } from '../../platform/json.js';
import { checkMemory, LIMITS, OverLimit, sizeText } from '../../platform/limits.js';
import { stampOf } from '../../store/run-id.js';
import { subjectDigest } from '../../store/subject.js';
import { describeStep } from './describe-step.js';
import { documentLine } from './document.js';
import type { Draft, DraftStep } from './draft.js';
import { STEP_WEIGHT } from './load.js';
import { redactedLog, redactedSpan, redactedText } from './redacted.js';
import { spansOfSteps } from './spans.js';

export type Built = { header: Header; lines: Line[] };

/** Tells apart runs of the same content: it says how many came before. */
type Repeats = (identity: string) => number;

/** The lines of a trajectory for a draft. The same draft always gives the same lines. */
export function buildRun(source: Draft, config: Config, repeats: Repeats, date?: number): Built {
  const draft = { ...source, startedAt: source.startedAt ?? date };
  checkMemory(draft.steps.length * STEP_WEIGHT);
  checkDurations(draft);
  const redactor = new Redactor(config.redact);
  // A secret may be known as one only by its later use, so the first pass just learns.
  redactedParts(draft, redactor, config);
  const { header: facts, steps, spans, logs, ending, document } = redactedParts(draft, redactor, config);

  // Of redacted content only, so that no guess of a secret can be checked against the id.
  const content = digest([
    source.startedAt ?? null,
    facts.input,
    facts.metadata ?? null,
    ending.reward ?? null,
    document ?? null,
    steps.map(substanceOf),
  ]);
  const identity = draft.key ?? `${draft.format} ${content} ${repeats(content)}`;
  const id = runIdOf(draft.startedAt ?? 0, identity);
  const header: Header = {
    schema_version: SCHEMA_VERSION,
    run_id: id,
    ...facts,
    conversation_id: facts.conversation_id || id,
    captures: ['request-data'],
    imported: { format: draft.format, unknown: facts.imported.unknown, lacks: facts.imported.lacks },
  };
  const duration =
    draft.durationMs ?? steps.reduce((last, step) => Math.max(last, step.start_ms + step.duration_ms), 0);
  const end = { ...ending, duration_ms: duration, totals: totalsWith(steps, draft.totals) };
  const traced = spans ? { steps, spans } : spansOfSteps(header, steps, end);
  const placeholders = redactor.takeFresh();
  const lines: Line[] = [
    { type: 'run', ...header },
    ...(placeholders.length > 0 ? [{ type: 'placeholders', values: placeholders } as const] : []),
    ...traced.steps.map((step): Line => ({ type: 'step', ...step })),
    ...traced.spans.map((span): Line => ({ type: 'span', ...span })),
    ...logs.map((log): Line => ({ ...log, run_id: id, type: 'log' })),
    ...(document ? [documentLine(document, steps)] : []),
    { type: 'end', ...end },
  ];
  for (const line of lines) checkLine(line.type, line);
  return { header, lines };
}

/** Each is added to a date, which has a range. */
function checkDurations({ durationMs, steps }: Draft): void {
  const total = steps.reduce((sum, step) => sum + Math.max(step.durationMs ?? 0, 0), Math.abs(durationMs ?? 0));
  if (!(total < 1e14)) throw new RangeError('its durations add up to thousands of years');
}

function totalsWith(steps: Step[], reported: Draft['totals']): Totals {
  const totals = totalsOf(steps);
  if (!reported || totals.input_tokens + totals.output_tokens > 0) return totals;
  const tokens = { input_tokens: asCount(reported.input) ?? 0, output_tokens: asCount(reported.output) ?? 0 };
  const isPriced = totals.cost_usd === null && typeof reported.cost === 'number' && reported.cost > 0;
  return { ...totals, ...tokens, ...(isPriced && { cost_usd: Number(reported.cost), unpriced_calls: 0 }) };
}

/** A step without its model's name, which the user may give with a later import. */
function substanceOf({ role, action, observation }: Step): Json {
  if (role !== 'model') return [action, observation];
  const { status = null, text = '', tool_calls: calls = [], usage = null } = observation;
  return [{ ...requestOf(action), model: null }, status, text, calls, usage];
}

/** Like a recorded run's id, with a digest in place of the random part. */
function runIdOf(ms: number, identity: string): string {
  return `${stampOf(ms)}-${sha256(identity).slice(0, 16)}`;
}

function redactedParts(draft: Draft, redactor: Redactor, config: Config) {
  const text = (value: string): string => redactedText(value, redactor);
  const { output, error, ...ending } = draft.end;
  // As in a recording, an id that gets redacted is stored as its digest, by which `forget` finds it.
  const { conversationId: conversation = '' } = draft;
  const header = {
    agent: text(draft.agent),
    conversation_id: text(conversation) === conversation ? conversation : subjectDigest(conversation),
    started_at: new Date(draft.startedAt ?? 0).toISOString(),
    input: asArray(redactor.value(draft.input, 'outside')),
    deployment: Object.fromEntries(Object.entries(draft.deployment ?? {}).map(([key, value]) => [key, text(value)])),
    tags: [],
    metadata: draft.metadata && asObject(redactor.value(draft.metadata, 'outside')),
    imported: { unknown: [...new Set(draft.unknown)].map(text), lacks: draft.lacks && text(draft.lacks) },
    redacted: config.redact?.enabled === false ? (false as const) : undefined,
  };
  return {
    header,
    steps: stepsOf(draft, redactor, config),
    ending: {
      ...ending,
      output: output === undefined ? undefined : redactor.value(encode(output), 'agent'),
      error: error === undefined ? undefined : redactor.value(error, 'agent'),
    },
    spans: draft.spans?.map((span) => redactedSpan(span, redactor)),
    logs: (draft.logs ?? []).map((log) => redactedLog(log, redactor)),
    document: draft.document && asObject(redactor.value(draft.document, 'outside')),
  };
}

function stepsOf({ steps, startedAt = 0 }: Draft, redactor: Redactor, { prices }: Config): Step[] {
  const context = { redactor, content: new SharedContent(), prices, at: new Date(startedAt), cannotStore };
  const described = new Map<DraftStep | undefined, Step>();
  let chain = '';
  let clock = 0;
  let cause: number | undefined;
  return steps.map((draft, index) => {
    const { role, action, observation, chunks } = describeStep(draft, context);
    const parent = described.get(draft.parent);
    const inner = parent && (parent.inner || parent.role !== 'agent') ? true : undefined;
    const start = draft.at === undefined ? clock : Math.max(rounded(draft.at - startedAt), 0);
    const step: Step = {
      step: index + 1,
      role,
      action,
      observation,
      chunks,
      state_hash: stateHash(inner ? '' : chain, action, observation),
      parent: parent?.step,
      inner,
      // No source says what set a step off. The last answer of a model is the likely cause.
      after: inner ? undefined : cause,
      turns: [index, index + 1],
      start_ms: start,
      duration_ms: Math.max(rounded(draft.durationMs ?? 0), 0),
      span_id: draft.spanId,
    };
    clock = rounded(start + step.duration_ms);
    if (!inner) chain = step.state_hash;
    if (!inner && role === 'model') cause = step.step;
    described.set(draft, step);
    return step;
  });
}

/** Where the recorder would mark the run, an import reports the record: its source is still there. */
function cannotStore(): never {
  throw new OverLimit(`the body of a request is larger than the limit of ${sizeText(LIMITS.body)}`);
}

function rounded(ms: number): number {
  return Math.round(ms * 100) / 100;
}
