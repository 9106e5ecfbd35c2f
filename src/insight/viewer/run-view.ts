import { contentOf } from '../../format/diff/step-findings.js';
import { providerOf } from '../../format/providers/index.js';
import type { End, Header, Log, Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { display } from '../../format/values/display.js';
import { isObject, type JsonObject } from '../../platform/json.js';
import { clip } from '../../platform/terminal.js';
import { spanRows } from './span-rows.js';
import { inputText, line, outcomeLines, stepCards, textOf } from './step-cards.js';
import type { LogRow, RunRow, RunView, StepDetail } from './views.js';

const MAX_CELL = 300;
const ENVELOPE = [
  'timestamp',
  'level',
  'severity',
  'event',
  'schema_version',
  'trace_id',
  'span_id',
  'run_id',
  'conversation_id',
];

export function runRow(key: string, { header, end }: { header: Header; end: End }): RunRow {
  const { run_id, agent, started_at, tags, conversation_id, deployment, metadata = {} } = header;
  const { steps, input_tokens, output_tokens, cost_usd, unpriced_calls } = end.totals;
  const facts = [...Object.values(deployment), ...Object.values(metadata).map(textOf)];
  return {
    key,
    run_id,
    agent,
    status: end.status,
    started_at,
    duration_ms: end.duration_ms,
    steps,
    tokens: input_tokens + output_tokens,
    cost_usd,
    unpriced_calls,
    input: clip(inputText(header.input), MAX_CELL),
    outcome: clip(outcomeLines(end).at(-1)?.text ?? '', MAX_CELL),
    tags,
    conversation_id,
    facts: clip(facts.join(' '), MAX_CELL),
  };
}

export function runView(key: string, run: Trajectory): RunView {
  const { header, end, path, notices, refusals } = run;
  return {
    key,
    path,
    header,
    end,
    input: line('user', inputText(header.input)).text,
    outcome: outcomeLines(end),
    steps: stepCards(run.steps),
    spans: spanRows(run),
    logs: logRows(run),
    notices,
    refusals,
  };
}

export function stepDetail(step: Step): StepDetail {
  const { body: asked, ...action } = step.action;
  const { body: answered, ...observation } = step.observation;
  const request = contentOf(asked);
  return {
    step: { ...step, action, observation },
    messages: isObject(request) ? (providerOf(action.api ?? '')?.messages(request) ?? []) : [],
    request,
    response: contentOf(answered),
  };
}

/** Log lines and span events as one stream. */
function logRows({ header, logs, spans }: Trajectory): LogRow[] {
  const origin = Date.parse(header.started_at);
  const row = (source: LogRow['source'], fields: Log): LogRow => ({
    source,
    at_ms: Date.parse(fields.timestamp) - origin,
    level: fields.level,
    event: fields.event,
    text: clip(summaryOf(fields), MAX_CELL),
    span_id: typeof fields.span_id === 'string' ? fields.span_id : undefined,
    fields,
  });
  const events = spans.flatMap(({ span_id, events = [] }) =>
    events.map(({ name, time, attributes = {} }) => {
      const level = name === 'exception' ? 'error' : 'info';
      return row('span', { timestamp: time, level, event: name, span_id, body: attributes });
    }),
  );
  return [...logs.map((log) => row(sourceOf(log), log)), ...events].sort((a, b) => a.at_ms - b.at_ms);
}

function sourceOf({ event, message }: Log): LogRow['source'] {
  if (event.startsWith('agenttel.')) return 'agenttel';
  return message === undefined ? 'run' : 'app';
}

function summaryOf(log: Log): string {
  if (log.message !== undefined) return textOf(log.message);
  const fields: JsonObject = isObject(log.body) ? log.body : log;
  return Object.entries(fields)
    .filter(([key, value]) => value !== null && !(fields === log && ENVELOPE.includes(key)))
    .map(([key, value]) => `${key}=${display(value)}`)
    .join(' ');
}
