import { providerOf } from '../../format/providers/index.js';
import { digest } from '../../format/trajectory/digest.js';
import type { Action, Attributes, End, Role, Step, ToolCall } from '../../format/trajectory/run.js';
import { decode } from '../../format/values/decode.js';
import { requestOf } from '../../format/wire/body.js';
import { isObject, type Json } from '../../platform/json.js';
import { inlineContent, inlinesContent } from '../../telemetry/content.js';
import { rollUp } from '../../telemetry/cost.js';
import { requestAttributes, responseAttributes, serverAttributes } from '../../telemetry/model-attributes.js';
import { type ErrorType, GEN_AI, isInvocation, present, SPAN } from '../../telemetry/names.js';
import { resourceOf, serviceName } from '../../telemetry/resource.js';
import { activeSpan, type SpanOptions, TracedSpan } from '../../telemetry/span.js';
import { Trace } from '../../telemetry/trace.js';
import type { Identity } from '../../telemetry/tracer/identity.js';
import { AgentInvocation } from '../../telemetry/tracer/invocation.js';
import { hashOf, markToolSpan, openToolSpan } from '../../telemetry/tracer/tool-span.js';
import type { ActiveRun } from './active-run.js';
import { Metrics } from './metrics.js';
import type { World } from './world.js';

const PREVIEW = 200;
const FAILURE_TYPES: Partial<Record<Role, ErrorType>> = {
  model: 'provider_error',
  tool: 'tool_error',
  effect: 'tool_error',
};
/** The scopes that count as steps of their invocation, beside tools. */
const COUNTED: string[] = [SPAN.step, SPAN.code, SPAN.retriever];
const SERVICE_KEYS = /^(service\.(name|namespace|version)|deployment\.environment(\.name)?)$/;

export type AgentTraits = Identity & { goal?: string };

/** The span tree and log stream of one run, made from its steps once they are redacted. */
export class RunTrace {
  readonly root: TracedSpan;
  readonly metrics = new Metrics();
  appLogs = 0;
  private readonly invocation: AgentInvocation;
  private readonly trace: Trace;
  /** What the model last asked for, and why, until the agent runs those tools. */
  private requested: { call: ToolCall; step: Step }[] = [];
  private lastFailure: ErrorType | undefined;

  constructor(
    private readonly run: ActiveRun,
    traits: AgentTraits,
  ) {
    this.trace = new Trace(run);
    this.invocation = new AgentInvocation(run.header.agent, traits.goal, [traits], {
      trace: this.trace,
      traceId: run.world.rootSpan?.trace_id,
      id: run.world.rootSpan?.span_id,
    });
    this.root = this.invocation.span;
  }

  /** The service that the run belongs to, and its topology if one is configured. */
  resource(): Attributes | undefined {
    const host = Object.entries(Reflect.get(this.root.host ?? {}, 'resource')?.attributes ?? {}).filter(([key]) =>
      SERVICE_KEYS.test(key),
    );
    const { topology, dependencies, consumers } = this.trace.config;
    const isConfigured = Object.keys({ ...topology, ...dependencies, ...consumers }).length > 0;
    const attributes = present({
      'service.name': serviceName(),
      ...Object.fromEntries(host.map(([key, value]) => [key, String(value)])),
      ...(isConfigured && resourceOf({ topology, dependencies, consumers })),
    });
    return Object.keys(attributes).length > 0 ? this.trace.redact(attributes) : undefined;
  }

  started(): void {
    this.trace.log(this.root, 'info', 'agent.started', { agent: this.run.header.agent });
    this.root.announce();
  }

  /** Counts a step that is about to start against the agent's limits. Gives the error that is to stop it, if any. */
  admit(role: Role): Error | undefined {
    const limits = activeSpan()?.invocation?.limits;
    return role === 'tool' ? limits?.count() : role === 'model' ? limits?.stop() : undefined;
  }

  copyInside(span: TracedSpan, recorded: Step, { steps, spans, logs }: ReturnType<World['inside']>): void {
    const { run } = this;
    const moved = (id: Json | undefined): string => (id === recorded.span_id ? span.id : String(id));
    for (const inner of spans)
      run.note({
        type: 'span',
        ...inner,
        parent_span_id: moved(inner.parent_span_id),
        attributes: { ...inner.attributes, ...this.trace.ids() },
      });
    for (const log of logs) run.note({ ...log, type: 'log', span_id: moved(log.span_id), run_id: run.header.run_id });
    for (const { role, parent, observation } of steps) {
      if (role === 'model') rollUp(span, observation.usage, observation.cost_usd);
      if (role === 'tool' && parent === recorded.step) span.invocation?.limits.count();
    }
    const ofSubAgents = new Set<string | null>();
    // A span is written after those inside it.
    for (const { name, span_id: id, parent_span_id: parent } of spans.toReversed()) {
      if (isInvocation(name) || ofSubAgents.has(parent)) ofSubAgents.add(id);
      else if (COUNTED.includes(name)) span.invocation?.limits.count();
    }
  }

  stepStarted(
    number: number,
    role: Role,
    action: Action,
    traits: AgentTraits = {},
    where: SpanOptions = {},
  ): TracedSpan {
    const span = openSpan(role, action, traits, where).set({ 'agenttel.step': number });
    if (role === 'tool') this.toolSelected(span, number, action);
    if (role === 'agent') span.log('info', 'agent.started', { agent: action.name, step: number });
    return span;
  }

  stepFinished(span: TracedSpan, step: Step, firstChunkMs?: number): void {
    const { role, observation } = step;
    const { error, status, ended } = observation;
    const failure = error === undefined ? undefined : decode(error);
    const failed = error !== undefined || (status ?? 0) >= 400;
    span.set({ 'http.response.status_code': role === 'model' || role === 'http' ? status : undefined });
    if (role === 'agent') span.invocation?.outcomes[failed ? 'threw' : 'returned']?.(failure);
    if (role === 'tool' && !ended) markToolSpan(span, failed ? { error: failure } : 'success');

    if (error !== undefined) span.fail(failure, role === 'agent' ? this.lastFailure : FAILURE_TYPES[role]);
    else if (failed && role !== 'tool')
      span.setStatus('error', `HTTP ${status}`, status === 408 || status === 504 ? 'timeout' : FAILURE_TYPES[role]);
    else if (!ended && span.status === 'unset') span.setStatus('ok');
    this.lastFailure = failed ? (FAILURE_TYPES[role] ?? this.lastFailure) : undefined;

    if (role === 'model') this.modelCalled(span, step, firstChunkMs);
    if (role === 'tool') this.toolFinished(span, step);
    span.end(this.trace.engine && inlinesContent(this.trace.config) ? inlineContent(step) : undefined);
  }

  ended({ status, error, totals }: End): void {
    const { root, invocation, run } = this;
    for (const span of [...this.trace.open].reverse()) if (span !== root) span.end();
    if (status === 'success') invocation.outcomes.returned?.(undefined);
    else if (error === undefined) invocation.complete(false);
    else {
      const failure = decode(error);
      invocation.outcomes.threw?.(failure);
      root.fail(failure, this.lastFailure);
    }
    for (const metric of this.metrics.all())
      run.note({ type: 'metric', ...metric, attributes: this.trace.redact(metric.attributes) });
    root.end();
    this.trace.log(root, status === 'success' ? 'info' : 'error', 'agent.run_completed', { status, ...totals });
  }

  private modelCalled(span: TracedSpan, step: Step, firstChunkMs: number | undefined): void {
    const {
      usage,
      cost_usd: cost = null,
      model = null,
      headers = {},
      status = null,
      tool_calls: calls = [],
    } = step.observation;
    const reference = `agenttel://${this.run.header.run_id}/steps/${step.step}`;
    const streamed = span.attributes[GEN_AI.stream] && firstChunkMs !== undefined;
    span.set({
      ...responseAttributes(step.observation),
      [GEN_AI.firstChunk]: streamed ? Math.round((firstChunkMs - step.start_ms) * 100) / 1e5 : undefined,
    });
    span.references = { [GEN_AI.inputRef]: `${reference}/action`, [GEN_AI.outputRef]: `${reference}/observation` };
    const agent = span.invocation?.span;
    for (const key of [GEN_AI.provider, GEN_AI.requestModel])
      agent?.set({ [key]: agent.attributes[key] ?? span.attributes[key] });
    this.requested = [...this.requested.slice(-32), ...calls.map((call) => ({ call, step }))];
    const limits = Object.fromEntries(Object.entries(headers).filter(([name]) => /ratelimit|^retry-after/.test(name)));
    const fields = { step: step.step, model, status, ...usage, cost_usd: cost, rate_limit: limits };
    this.trace.log(span, span.status === 'error' ? 'warn' : 'info', 'agent.model_called', fields);
    rollUp(span.parent, usage, cost);
  }

  private toolSelected(span: TracedSpan, step: number, { name, args = [] }: Action): void {
    const named = this.requested.filter(({ call }) => call.name === name);
    const asked = named.find(({ call }) => digest(call.arguments) === digest(args[0])) ?? named[0];
    this.requested = this.requested.filter((other) => other !== asked);
    span.set({ [GEN_AI.toolCallId]: asked?.call.id });
    this.trace.log(span, 'info', 'agent.tool_selected', {
      step,
      'tool.name': name,
      'tool.arguments': preview(args.length === 1 ? args[0] : args),
      'tool.arguments_hash': hashOf(args),
      'decision.input_summary': asked ? preview(lastMessage(asked.step.action)) : preview(this.run.header.input),
      'decision.rationale': asked
        ? preview(asked.step.observation.text || `The model asked for it in step ${asked.step.step}.`)
        : "The agent's code called it.",
    });
  }

  private toolFinished(
    span: TracedSpan,
    { step, action, observation: { error, result, items, body, ended } }: Step,
  ): void {
    const outcome = error ?? result ?? items ?? body ?? null;
    const shown = isObject(error) && error.$type === 'Error' ? `${error.name}: ${error.message}` : outcome;
    const key = error === undefined ? 'tool.result' : 'tool.error';
    const fields = {
      step,
      'tool.name': action.name,
      [key]: preview(shown),
      [`${key}_hash`]: hashOf(outcome),
      ...(ended && { ended }),
    };
    if (error === undefined) this.trace.log(span, 'info', 'agent.tool_completed', fields);
    else this.trace.log(span, 'warn', 'agent.tool_failed', fields);
  }
}

function openSpan(role: Role, action: Action, traits: AgentTraits, where: SpanOptions): TracedSpan {
  const { name, method = 'HTTP', url } = action;
  if (role === 'agent') return new AgentInvocation(name, traits.goal, [traits], where).span;
  if (role === 'tool') return openToolSpan(name, action.args, where);
  if (role === 'http') {
    return new TracedSpan(method, {
      ...where,
      kind: 'client',
      ofRequest: true,
      attributes: { 'http.request.method': method, 'url.full': url, ...serverAttributes(url) },
    });
  }
  if (role !== 'model')
    return new TracedSpan(role === 'human' ? SPAN.human : SPAN.effect, {
      ...where,
      attributes: { 'agenttel.effect.name': name },
    });
  const attributes = requestAttributes(action);
  return new TracedSpan(`${attributes[GEN_AI.operation]} ${action.model ?? 'unknown'}`, {
    ...where,
    kind: 'client',
    ofRequest: true,
    attributes,
  });
}

/** Only the end of the conversation is read, so the cost does not grow with it. */
function lastMessage(action: Action): string {
  const provider = providerOf(action.api ?? '');
  const tail = Object.entries(requestOf(action)).map(([key, value]) => [
    key,
    Array.isArray(value) ? value.slice(-1) : value,
  ]);
  return provider?.messages(Object.fromEntries(tail)).at(-1)?.text ?? '';
}

function preview(value: Json | undefined): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value ?? null);
  return text.length > PREVIEW ? `${text.slice(0, PREVIEW).toWellFormed()}…` : text;
}
