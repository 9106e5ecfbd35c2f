import { asObjects, printed } from '../../../format/providers/lenient.js';
import type { Step } from '../../../format/trajectory/run.js';
import { checkPrintable } from '../../../format/trajectory/tally.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { defined } from '../defined.js';
import { documentOf } from '../document.js';
import { errorText, isAnswered, type Turn, toolDefinitions, transcriptOf, type Use } from '../transcript.js';

const VERSION = 'ATIF-v1.8';
/** For a step that the agent's code took by itself. */
const UNASKED = { llm_call_count: 0, extra: { agenttel: { by: 'code' } } };

/** A run as an ATIF document. One that came from ATIF gives back its source, redacted. */
export function toAtif(run: Trajectory): JsonObject {
  const source = documentOf(run);
  if (source && run.header.imported?.format === 'atif') return current(source, run.header.agent);
  const { header, end } = run;
  // A document tells each message once, so the bodies that repeat them do not count.
  const told = run.steps.map(({ action, observation }) => [action.args, { ...observation, body: undefined }]);
  checkPrintable(told, `run ${header.run_id}`);
  const ours = defined<Json>({
    input: header.input,
    status: end.status,
    error: end.error === undefined ? undefined : errorText(end.error),
    reward: end.reward,
    duration_ms: end.duration_ms,
    metadata: header.metadata,
    replayable: run.steps.every(survives) && !header.imported?.lacks ? undefined : false,
  });
  const document = documentFor(run);
  return { ...document, final_metrics: finalMetrics(run, asObjects(document.steps).length), extra: { agenttel: ours } };
}

/** Whether an import can make a step again well enough to stub it. */
function survives(step: Step): boolean {
  const { role, inner, action, observation } = step;
  if (inner || role === 'agent') return true;
  if (role === 'tool') return observation.stream === undefined;
  return (
    action.api === 'openai-chat' && isAnswered(step) && observation.body !== undefined && 'json' in observation.body
  );
}

/** v1.8 only adds to earlier versions. */
function current(document: JsonObject, name?: string): JsonObject {
  const { agent, subagent_trajectories: subagents } = document;
  return {
    ...document,
    schema_version: VERSION,
    ...(name !== undefined && isObject(agent) && { agent: { ...agent, name } }),
    ...(Array.isArray(subagents) && { subagent_trajectories: asObjects(subagents).map((sub) => current(sub)) }),
  };
}

/** The run's own agent, or with `holder` the sub-agent or tool whose steps these are. */
function documentFor(run: Trajectory, holder?: Step): JsonObject {
  const { header, steps } = run;
  const own = steps.filter(({ parent }) => parent === holder?.step);
  // A step starts after the one that holds it, which also rules out a loop in a file from a stranger.
  const below = new Map(
    own.filter(({ step }) => step > (holder?.step ?? 0)).map((step) => [step, subagentsOf(step, steps)]),
  );
  const holders = [...below.values()].flat();
  const refTo = (step: Step | undefined): Json[] | undefined => {
    const refs = (step && below.get(step))?.map((subagent) => ({ trajectory_id: `${header.run_id}.${subagent.step}` }));
    return refs?.length ? refs : undefined;
  };
  const turns = transcriptOf(steps, holder?.step).map((turn) => stepOf(turn, run, refTo));
  const tools = toolDefinitions(own);
  return defined<Json>({
    schema_version: VERSION,
    session_id: header.conversation_id,
    trajectory_id: holder ? `${header.run_id}.${holder.step}` : header.run_id,
    agent: defined<Json>({
      name: holder?.action.name ?? header.agent,
      version: header.deployment.version ?? 'unknown',
      model_name: own.find(({ role }) => role === 'model')?.action.model,
      tool_definitions: tools.length > 0 ? tools : undefined,
    }),
    steps: (turns.length > 0 ? turns : bareSteps(run, holder)).map((step, index) => ({ step_id: index + 1, ...step })),
    subagent_trajectories: holders.length > 0 ? holders.map((step) => documentFor(run, step)) : undefined,
  });
}

/** A tool that itself asks a model, or calls other tools, is a sub-agent as far as ATIF can tell. */
function subagentsOf(step: Step, steps: Step[]): Step[] {
  if (step.role !== 'tool') return step.role === 'agent' ? [step] : [];
  const inside = steps.filter(({ parent, step: number }) => parent === step.step && number > parent);
  return inside.every(({ role }) => role === 'agent') ? inside : [step];
}

/** ATIF needs a step, so an agent that called nothing is told by its input and output. */
function bareSteps({ header, end }: Trajectory, holder: Step | undefined): JsonObject[] {
  const [input, output] = holder ? [holder.action.args ?? [], holder.observation.result] : [header.input, end.output];
  return [
    { source: 'user', message: input.map(printed).join('\n') },
    { source: 'agent', message: printed(output), llm_call_count: 0 },
  ];
}

function stepOf(turn: Turn, { header }: Trajectory, refTo: (step: Step | undefined) => Json[] | undefined): JsonObject {
  const start = Date.parse(header.started_at);
  const timed = turn.role === 'assistant' ? (turn.step ?? turn.uses[0]?.step) : turn.step;
  // An import with no time starts at 0.
  const when = defined({ timestamp: start > 0 && timed ? new Date(start + timed.start_ms).toISOString() : undefined });
  if (turn.role === 'agent') {
    const results = [defined<Json>({ subagent_trajectory_ref: refTo(turn.step) })];
    return { ...when, source: 'agent', message: '', observation: { results }, ...UNASKED };
  }
  if (turn.role === 'earlier') return { source: 'agent', message: turn.text, is_copied_context: true };
  if (turn.role !== 'assistant') return { ...when, source: turn.role, message: turn.text };
  const { text, uses, step } = turn;
  const results = uses.filter((use) => use.result !== undefined).map((use) => resultOf(use, refTo(use.step)));
  return defined<Json>({
    ...when,
    source: 'agent',
    message: text,
    tool_calls: uses.length > 0 ? uses.map(callOf) : undefined,
    observation: results.length > 0 ? { results } : undefined,
    ...(step ? modelFields(step) : UNASKED),
  });
}

function callOf({ id, name, arguments: values }: Use): JsonObject {
  return { tool_call_id: id, function_name: name, arguments: isObject(values) ? values : { value: values } };
}

function resultOf({ id, result, error, step }: Use, refs: Json[] | undefined): JsonObject {
  const returned = step?.observation.result;
  const ours = {
    error,
    args: step?.action.args,
    result: returned === result ? null : returned,
    duration_ms: step?.duration_ms || null,
  };
  return defined<Json>({
    source_call_id: id,
    content: result,
    subagent_trajectory_ref: refs,
    extra: filled({ agenttel: filled(ours) }),
  });
}

function modelFields({ action, observation, duration_ms: duration }: Step): Record<string, Json | undefined> {
  const { usage, cost_usd, finish_reason, model } = observation;
  const ours = { finish_reason, response_model: model === action.model ? null : model, duration_ms: duration || null };
  return {
    llm_call_count: 1,
    model_name: action.model ?? model,
    metrics: filled({
      prompt_tokens: usage?.input_tokens,
      completion_tokens: usage?.output_tokens,
      cached_tokens: usage?.cache_read_tokens,
      cost_usd,
      extra: filled({
        cache_creation_input_tokens: usage?.cache_write_tokens,
        reasoning_tokens: usage?.reasoning_tokens,
      }),
    }),
    extra: filled({ agenttel: filled(ours) }),
  };
}

function finalMetrics({ steps, end: { totals } }: Trajectory, count: number): JsonObject {
  const sum = (key: 'input_tokens' | 'output_tokens' | 'cache_read_tokens'): number | undefined => {
    const counts = steps.flatMap(({ observation }) => observation.usage?.[key] ?? []);
    return counts.length > 0 ? counts.reduce((a, b) => a + b) : undefined;
  };
  return defined({
    total_prompt_tokens: sum('input_tokens'),
    total_completion_tokens: sum('output_tokens'),
    total_cached_tokens: sum('cache_read_tokens'),
    total_cost_usd: totals.cost_usd,
    total_steps: count,
  });
}

function filled(fields: Record<string, Json | undefined>): JsonObject | undefined {
  const known = defined(fields);
  return Object.keys(known).length > 0 ? known : undefined;
}
