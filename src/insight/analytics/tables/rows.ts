import type { Config } from '../../../config/schema.js';
import { asName } from '../../../format/providers/lenient.js';
import type { Header, Log, Span, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { display } from '../../../format/values/display.js';
import type { JsonObject } from '../../../platform/json.js';
import {
  callColumns,
  checked,
  excerpt,
  failureOf,
  jsonExcerpt,
  jsonText,
  knownTokens,
  label,
  timesOf,
  whole,
} from './cells.js';
import { modelCallRow } from './model-call.js';
import type { Row, Rows } from './schema.js';

/** The rows that one run adds to each table. */
export function rowsOf(trajectory: Trajectory, prices: Config['prices']): Rows {
  const { header, steps, spans, logs } = trajectory;
  const caller = callerOf(header);
  const features = featuresOf(steps);
  const featureOf = (step: Step): string => features.get(step.step) ?? header.agent;
  const spansById = new Map(spans.map((span) => [span.span_id, span]));
  const modelCalls = steps
    .filter(({ role }) => role === 'model')
    .map((step) =>
      modelCallRow(step, { header, caller, feature: featureOf(step), span: spansById.get(step.span_id ?? ''), prices }),
    );
  const toolCalls = steps.filter(({ role }) => role === 'tool').map((step) => toolRow(header, step, featureOf(step)));
  const calls = new Map([...modelCalls, ...toolCalls].map((call) => [call.span_id, call]));
  return {
    runs: [runRow(trajectory, caller, modelCalls, toolCalls.length)],
    model_calls: modelCalls,
    tool_calls: toolCalls,
    spans: spans.map((span) => spanRow(header, span, calls.get(span.span_id))),
    events: logs.filter(({ event }) => event.startsWith('agenttel.')).map((log) => eventRow(header, log)),
  };
}

/** Who pays: the IAM role or user, without the session's name, which is new each time; or else the agent. */
function callerOf({ metadata, agent }: Header): string {
  const arn = asName(metadata?.caller_arn);
  return arn?.replace(/^arn:.*:(?:assumed-role\/([^/]+).*)?/, '$1') || agent;
}

/** For each step that ran in a sub-agent, the name of the innermost one. */
function featuresOf(steps: Step[]): Map<number, string> {
  const features = new Map<number, string>();
  for (const { step, role, action, parent = 0 } of steps) {
    const name = role === 'agent' ? action.name : features.get(parent);
    if (name !== undefined) features.set(step, name);
  }
  return features;
}

function runRow(run: Trajectory, caller: string, modelCalls: Row<'model_calls'>[], toolCalls: number): Row<'runs'> {
  const { header, end } = run;
  const metadata = header.metadata ?? {};
  const sum = (column: 'input_tokens' | 'output_tokens' | 'cost_usd'): number =>
    modelCalls.reduce((total, call) => total + (call[column] ?? 0), 0);
  return {
    run_id: header.run_id,
    agent: header.agent,
    conversation_id: header.conversation_id,
    trace_id: run.spans[0]?.trace_id,
    ...timesOf(header, Date.parse(header.started_at), end.duration_ms),
    status: end.status,
    ...failureOf(end.error),
    input: excerpt(header.input.map(display).join(', ')),
    steps: run.steps.length,
    model_calls: modelCalls.length,
    tool_calls: toolCalls,
    // Some sources give totals for a run and none for its calls.
    input_tokens: whole(sum('input_tokens') || knownTokens(run, 'input_tokens')),
    output_tokens: whole(sum('output_tokens') || knownTokens(run, 'output_tokens')),
    cost_usd: modelCalls.some((call) => call.cost_usd !== null) ? sum('cost_usd') : end.totals.cost_usd,
    unpriced_calls: modelCalls.filter((call) => call.unpriced).length,
    version: header.deployment.version,
    commit_sha: header.deployment.commit_sha,
    tags: header.tags,
    imported_format: header.imported?.format,
    reward: end.reward,
    task_id: label(metadata.task_id),
    trial: whole(metadata.trial),
    caller,
    caller_arn: label(metadata.caller_arn),
    account_id: label(metadata.account_id),
    region: label(metadata.region),
    metadata: jsonText(metadata),
  };
}

function toolRow(header: Header, step: Step, feature: string): Row<'tool_calls'> {
  const { error, result, items } = step.observation;
  return {
    ...callColumns(header, step, feature),
    tool: step.action.name,
    failed: error !== undefined,
    ...failureOf(error),
    arguments: jsonExcerpt(step.action.args),
    result: jsonExcerpt(result === undefined ? items : result),
  };
}

function spanRow(header: Header, span: Span, call: Row<'model_calls'> | Row<'tool_calls'> | undefined): Row<'spans'> {
  const attributes: JsonObject = span.attributes;
  const status =
    whole(attributes['http.response.status_code'] ?? attributes['http.status_code']) ??
    (call && 'http_status' in call ? call.http_status : null);
  return {
    run_id: header.run_id,
    agent: header.agent,
    trace_id: span.trace_id,
    span_id: span.span_id,
    parent_span_id: span.parent_span_id,
    ...timesOf(header, Date.parse(span.started_at), span.duration_ms),
    name: span.name,
    component: componentOf(span.name, attributes),
    service:
      asName(attributes['service.name'] ?? header.resource?.['service.name'] ?? header.metadata?.service) ??
      header.agent,
    kind: span.kind,
    status: span.status,
    http_status: status,
    failed: span.status === 'error' || (status ?? 0) >= 400,
    error_type: label(attributes['error.type']) ?? call?.error_type,
    error_message: excerpt(span.status_message) ?? call?.error_message,
    attributes: jsonText(attributes),
  };
}

/** AgentTel gives every tool one span name, and likewise every agent and guardrail, so these get their own too. */
function componentOf(name: string, attributes: JsonObject): string {
  const named = (kind: string, ...keys: string[]): string => {
    const own = keys.map((key) => asName(attributes[key])).find(Boolean);
    return own ? `${kind} ${own}` : name;
  };
  if (name === 'agenttel.agentic.tool_call' || name === 'execute_tool')
    return named('execute_tool', 'gen_ai.tool.name', 'agenttel.agentic.step.tool_name');
  if (name === 'invoke_agent') return named(name, 'gen_ai.agent.name', 'agenttel.agentic.agent.name');
  if (name === 'agenttel.agentic.guardrail') return named('guardrail', 'agenttel.agentic.guardrail.name');
  if (!/^[A-Z]+$/.test(name)) return name;
  const url = asName(attributes['url.full']) ?? '';
  return URL.canParse(url) ? `${name} ${new URL(url).hostname}` : named(name, 'server.address');
}

function eventRow(header: Header, log: Log): Row<'events'> {
  return {
    run_id: header.run_id,
    agent: header.agent,
    trace_id: asName(log.trace_id),
    span_id: asName(log.span_id),
    occurred_at: checked(Date.parse(log.timestamp)),
    level: log.level,
    event: log.event,
    body: jsonText(log.body ?? {}),
  };
}
