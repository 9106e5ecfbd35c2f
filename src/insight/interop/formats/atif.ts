import { asCount, asName, asObject, asText } from '../../../format/providers/lenient.js';
import type { Usage } from '../../../format/trajectory/run.js';
import type { JsonObject } from '../../../platform/json.js';
import {
  assistantMessage,
  chatExchange,
  missingResult,
  restoreResults,
  UNKNOWN_IN_MESSAGES,
  UNKNOWN_SETTINGS,
  unknownOfAgents,
} from '../chat.js';
import { type Call, type Draft, type DraftStep, type Placement, storedError, timeOf } from '../draft.js';
import { type AtifContent, type AtifDocument, type AtifStep, atifDocument } from './atif-schema.js';
import { type Format, parsed, type Source } from './format.js';

/** Harbor's Agent Trajectory Interchange Format, v1. */
export const atif: Format<JsonObject> = {
  name: 'atif',
  recognises: (record) => asText(asObject(record).schema_version).startsWith('ATIF-'),
  pieces: (record) => [{ value: asObject(record) }],
  drafts: (records, source) => records.map((record) => atifDraft(record, source)),
};

export function atifDraft(record: JsonObject, source: Source): Draft {
  const document = parsed(atifDocument, record);
  const { agent, final_metrics: final } = document;
  const steps = new Walk(document, source.model).steps();
  restoreResults(steps);
  const own = document.steps.filter((step) => !step.is_copied_context);
  const answered = own.findLastIndex((step) => step.source === 'agent');
  const said = own.slice(0, answered < 0 ? undefined : answered).filter((step) => step.source === 'user');
  const ours = asObject(document.extra?.agenttel);
  const times = [...document.steps.map((step) => timeOf(step.timestamp)), ...steps.map(({ at }) => at)].filter(
    (time) => time !== undefined,
  );
  const named = source.model ?? agent.model_name ?? own.find((step) => step.model_name)?.model_name;
  const status = ours.status === 'failure' || ours.status === 'incomplete' ? ours.status : 'success';
  return {
    format: 'atif',
    agent: agent.name,
    startedAt: times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : undefined,
    durationMs: typeof ours.duration_ms === 'number' ? ours.duration_ms : undefined,
    conversationId: document.session_id ?? undefined,
    input: Array.isArray(ours.input) ? ours.input : said.map(({ message }) => textIn(message)),
    deployment: agent.version ? { version: agent.version } : undefined,
    metadata: ours.metadata ? asObject(ours.metadata) : undefined,
    unknown: [
      ...['status', 'output', ...(ours.error ? ['error'] : [])],
      ...UNKNOWN_IN_MESSAGES,
      ...(named ? [] : ['model']),
      ...(agent.tool_definitions ? [] : ['tools']),
      ...UNKNOWN_SETTINGS,
      ...unknownOfAgents(steps),
    ],
    lacks: lackOf(document, steps, ours),
    steps,
    end: {
      status,
      output: textIn(own[answered]?.message) || undefined,
      error: typeof ours.error === 'string' ? storedError(ours.error) : undefined,
      reward: typeof ours.reward === 'number' ? ours.reward : undefined,
    },
    totals: { input: final?.total_prompt_tokens, output: final?.total_completion_tokens, cost: final?.total_cost_usd },
    document: record,
  };
}

function lackOf(
  { steps: all, continued_trajectory_ref: next }: AtifDocument,
  steps: DraftStep[],
  ours: JsonObject,
): string | undefined {
  const results = all.flatMap((step) => step.observation?.results ?? []);
  const parts = all.flatMap(({ message }) => (typeof message === 'string' ? [] : message));
  if (!steps.some((step) => 'request' in step)) return 'its source holds no call of a model';
  if (ours.replayable === false)
    return 'ATIF does not hold all of it: it streamed, retried, had HTTP, effect or human steps, or used an API other than Chat Completions';
  if (next || (!ours.input && all.some((step) => step.is_copied_context)))
    return 'its source is one file of a longer trajectory';
  if (parts.some(({ type }) => type !== 'text')) return 'its source names images or audio, and does not hold them';
  if (results.some((result) => !result.source_call_id && (result.content || !ours.input)))
    return 'its source has observations that belong to no tool call, so nothing can be stubbed to give them';
  return missingResult(steps);
}

/** A file that a part names is never opened. */
function textIn(content: AtifContent | null | undefined): string {
  if (!Array.isArray(content)) return content ?? '';
  return content.map(({ type, text }) => (type === 'text' ? (text ?? '') : `[${type}]`)).join('\n');
}

/** Goes through one document's steps, keeping the conversation that its model has seen. */
class Walk {
  private readonly messages: JsonObject[] = [];
  private readonly subagents: Map<string | null | undefined, AtifDocument>;

  constructor(
    private readonly document: AtifDocument,
    private readonly model: string | undefined,
    private readonly parent?: DraftStep,
  ) {
    this.subagents = new Map(
      document.subagent_trajectories?.map((sub, index) => [sub.trajectory_id ?? `${index}`, sub]),
    );
  }

  steps(): DraftStep[] {
    const steps = this.document.steps.flatMap((step) => {
      const made = [...this.said(step), ...this.observed(step)];
      // Copied context was counted where it happened.
      return step.is_copied_context ? [] : made;
    });
    return [...steps, ...[...this.subagents.keys()].flatMap((id) => this.subagent(id, this.parent))];
  }

  private said(step: AtifStep): DraftStep[] {
    const text = textIn(step.message);
    if (step.source !== 'agent') {
      this.messages.push({ role: step.source, content: text });
      return [];
    }
    const { model_name: fallback, tool_definitions: tools } = this.document.agent;
    const model = step.model_name ?? fallback ?? this.model;
    const calls = (step.tool_calls ?? []).map((call) => ({
      id: call.tool_call_id,
      name: call.function_name,
      arguments: call.arguments ?? {},
    }));
    const answer = assistantMessage(text, calls);
    const request = { ...(model && { model }), ...(tools && { tools }), messages: [...this.messages] };
    if (!this.isUnseen(step)) this.messages.push(answer);
    if (step.llm_call_count === 0) return [];
    const ours = asObject(step.extra?.agenttel);
    const reported = {
      usage: usageOf(step),
      cost: step.metrics?.cost_usd ?? undefined,
      finish_reason: asName(ours.finish_reason),
    };
    const exchange = chatExchange({ request, answer, reported, model: asName(ours.response_model) ?? undefined });
    return [{ ...exchange, ...this.placed(ours), at: timeOf(step.timestamp) }];
  }

  private observed(step: AtifStep): DraftStep[] {
    const results = [...(step.observation?.results ?? [])];
    const tools = (step.tool_calls ?? []).flatMap(({ tool_call_id: id, function_name: name, arguments: values }) => {
      const index = results.findIndex((result) => result.source_call_id === id);
      const [found] = index < 0 ? [] : results.splice(index, 1);
      const ours = asObject(found?.extra?.agenttel);
      const result = found && textIn(found.content);
      const error = typeof ours.error === 'string' ? storedError(ours.error) : undefined;
      const call: Call = { role: 'tool', name, args: [values ?? {}], result, error, ...this.placed(ours) };
      if (Array.isArray(ours.args))
        Object.assign(call, { args: ours.args, encoded: true }, 'result' in ours && { result: ours.result });
      if (result !== undefined && !this.isUnseen(step))
        this.messages.push({ role: 'tool', tool_call_id: id, content: result });
      return [call, ...(found?.subagent_trajectory_ref ?? []).flatMap((ref) => this.subagent(ref.trajectory_id, call))];
    });
    for (const { content } of results) if (content) this.messages.push({ role: 'user', content: textIn(content) });
    const refs = results.flatMap((result) => result.subagent_trajectory_ref ?? []);
    return [...tools, ...refs.flatMap((ref) => this.subagent(ref.trajectory_id, this.parent))];
  }

  private subagent(id: string | null | undefined, parent: DraftStep | undefined): DraftStep[] {
    const document = this.subagents.get(id);
    if (!document) return [];
    this.subagents.delete(id);
    const from = (source: string): string[] =>
      document.steps.filter((step) => step.source === source).map(({ message }) => textIn(message));
    const args = from('user').slice(0, 1);
    const call: Call = { role: 'agent', name: document.agent.name, args, result: from('agent').at(-1) ?? '', parent };
    return [call, ...new Walk(document, this.model, call).steps()];
  }

  /** In our own export, a step with no model call is one that the agent's code took by itself. */
  private isUnseen(step: AtifStep): boolean {
    return step.llm_call_count === 0 && step.extra?.agenttel !== undefined;
  }

  private placed({ duration_ms: duration }: JsonObject): Placement {
    return { parent: this.parent, durationMs: typeof duration === 'number' ? duration : undefined };
  }
}

function usageOf({ metrics }: AtifStep): Usage {
  const extra = metrics?.extra ?? {};
  return {
    input_tokens: metrics?.prompt_tokens ?? null,
    output_tokens: metrics?.completion_tokens ?? null,
    cache_read_tokens: metrics?.cached_tokens ?? null,
    cache_write_tokens: asCount(extra.cache_creation_input_tokens ?? extra.cache_write_tokens),
    reasoning_tokens: asCount(extra.reasoning_tokens),
  };
}
