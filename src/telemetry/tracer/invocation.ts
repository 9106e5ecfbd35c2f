import { encode } from '../../format/values/encode.js';
import { Spending } from '../cost.js';
import { errorTypeOf } from '../failure.js';
import { agentic, type Draft, type ErrorType, GEN_AI, SPAN, usesLatestConventions } from '../names.js';
import { port, tracedScope } from '../port.js';
import { activeSpan, type SpanOptions, TracedSpan } from '../span.js';
import { type EvalType, EvaluationScope } from './evaluation.js';
import { type GuardrailAction, type Policy, recordGuardrail } from './guardrail.js';
import { type Identity, identityOf } from './identity.js';
import { Limits } from './limits.js';
import * as outside from './outside-scopes.js';
import { inSpan, type Outcomes, openScope, Scope } from './scope.js';
import { TaskScope, telemetryId } from './task.js';
import { markToolSpan, openToolSpan } from './tool-span.js';

export type InvocationStatus = 'success' | 'failure' | 'timeout' | 'escalated' | 'human_intervened';
export type StepType = 'thought' | 'action' | 'observation' | 'evaluation' | 'revision';
export type ErrorSource = 'llm' | 'tool' | 'agent' | 'guardrail' | 'timeout' | 'network';
type StepOptions = { type: StepType; iteration?: number; toolName?: string };
type HandoffOptions = { to: string; reason: string; chainDepth?: number };
type EvaluationOptions = { scorer: string; criteria: string; type?: EvalType };
type Decision = { choice: string; inputSummary: string; rationale: string };

const ERROR_TYPES: Partial<Record<ErrorSource, ErrorType>> = {
  llm: 'provider_error',
  tool: 'tool_error',
  guardrail: 'guardrail_violation',
  timeout: 'timeout',
};

/** The invocation that the calling code is part of: a run's, a sub-agent's, or one from `AgentTracer`. */
export function currentInvocation(): AgentInvocation | undefined {
  return activeSpan()?.invocation;
}

/** One goal-directed execution of an agent. The scopes that it opens are its direct children. */
export class AgentInvocation extends Scope {
  /** @internal */
  readonly limits: Limits;
  private status: InvocationStatus | undefined;
  private interventions = 0;

  /** @internal */
  constructor(
    readonly agent: string,
    goal: string | undefined,
    given: Identity[],
    { attributes, ...where }: SpanOptions = {},
  ) {
    const named = {
      ...agentic({ 'agent.name': agent }),
      [GEN_AI.operation]: 'invoke_agent',
      [GEN_AI.agentName]: agent,
    };
    super(
      new TracedSpan(usesLatestConventions() ? `${SPAN.invocation} ${agent}` : SPAN.invocation, {
        ...where,
        attributes: named,
      }),
    );
    const { span } = this;
    const identity = identityOf(agent, span.trace.config, ...given);
    const spending = new Spending(() => this.limits.spent(spending.dollars));
    this.limits = new Limits(span, identity);
    Object.assign(span, { invocation: this, spending });
    span.set({
      [GEN_AI.agentVersion]: identity.version,
      [GEN_AI.agentDescription]: identity.description,
      ...attributes,
    });
    this.set({
      'agent.type': identity.type,
      'agent.framework': identity.framework,
      'agent.version': identity.version,
      'invocation.id': telemetryId(),
      'invocation.goal': goal,
    });
    span.beforeEnd = () => {
      this.set({
        'invocation.steps': this.stepCount,
        'invocation.max_steps': identity.maxSteps,
        'quality.human_interventions': this.status && this.interventions,
      });
      span.set(spending.attributes());
    };
    if (!where.trace?.run) span.announce();
  }

  get stepCount(): number {
    return this.limits.steps;
  }

  /** Says how the invocation ended: `true` is `success` and `false` is `failure`. */
  complete(outcome: boolean | InvocationStatus = true): void {
    const status = outcome === true ? 'success' : outcome || 'failure';
    this.status = status;
    delete this.span.attributes['agenttel.agentic.quality.goal_achieved'];
    this.set({
      'invocation.status': status,
      'quality.goal_achieved': status === 'success' || (outcome === false ? false : undefined),
    });
    if (status === 'success') this.span.setStatus('ok');
    else this.span.setStatus('error', status, status === 'timeout' ? 'timeout' : undefined);
  }

  override fail(reason: unknown): void {
    this.outcomes.threw?.(reason);
    super.fail(reason);
  }

  /** @internal A normal return is a success, unless `complete` said otherwise. */
  get outcomes(): Outcomes {
    return {
      returned: () => this.status ?? this.complete(true),
      threw: (error) => this.complete(errorTypeOf(error) === 'timeout' ? 'timeout' : false),
    };
  }

  /** A reasoning step: instant with a description, scoped with a callback, and a handle with neither. */
  step(type: StepType | StepOptions, description: string): void;
  step(type: StepType | StepOptions): Scope;
  step<T>(type: StepType | StepOptions, work: (step: Scope) => T): T;
  step<T>(options: StepType | StepOptions, detail?: string | ((step: Scope) => T)): Scope | T | undefined {
    const { type, iteration, toolName }: StepOptions = typeof options === 'string' ? { type: options } : options;
    const scope = new Scope(
      this.child(SPAN.step, {
        'step.number': this.limits.addStep(),
        'step.type': type,
        'step.iteration': iteration,
        'step.tool_name': toolName,
      }),
    );
    if (typeof detail !== 'string') return openScope(scope, detail);
    scope.addEvent(detail).end();
    return undefined;
  }

  /** As `tool(name, work)(args)`, and traced outside a run too. */
  toolCall<T>(name: string, work: () => T): T;
  toolCall<Args, T>(name: string, args: Args, work: (args: Args) => T): T;
  toolCall(name: string, ...rest: unknown[]): unknown {
    const work = rest.at(-1) as (args: unknown) => unknown; // By the overloads.
    const args = rest.slice(0, -1);
    const body = (): unknown => work(args[0]);
    if (tracedScope()) return this.span.run(() => port.perform({ role: 'tool', name, args, body, declared: work }));
    this.limits.addStep();
    const span = openToolSpan(
      name,
      args.length > 0 ? this.span.trace.redact(args.map((value) => encode(value))) : undefined,
      { parent: this.span },
    );
    return inSpan(span, body, {
      returned: () => markToolSpan(span, 'success'),
      threw: (error) => markToolSpan(span, { error }),
      errorType: 'tool_error',
    });
  }

  task(name: string): TaskScope;
  task<T>(name: string, work: (task: TaskScope) => T): T;
  task<T>(name: string, work?: (task: TaskScope) => T): TaskScope | T {
    return new TaskScope(name, this.span).open(work);
  }

  /** Call the other agent inside it. */
  handoff(options: HandoffOptions): Scope;
  handoff<T>(options: HandoffOptions, work: (handoff: Scope) => T): T;
  handoff<T>({ to, reason, chainDepth }: HandoffOptions, work?: (handoff: Scope) => T): Scope | T {
    const span = this.child(SPAN.handoff, {
      'handoff.from_agent': this.agent,
      'handoff.to_agent': to,
      'handoff.reason': reason,
      'handoff.chain_depth': chainDepth,
    });
    span.log('info', 'agent.handoff', {
      from_agent: this.agent,
      to_agent: to,
      'decision.input_summary': this.goal,
      'decision.rationale': reason,
    });
    return openScope(new Scope(span), work);
  }

  /** A callback that returns a number gives the score. */
  evaluate(options: EvaluationOptions): EvaluationScope;
  evaluate<T>(options: EvaluationOptions, work: (evaluation: EvaluationScope) => T): T;
  evaluate<T>(
    { scorer, criteria, type = 'custom' }: EvaluationOptions,
    work?: (evaluation: EvaluationScope) => T,
  ): EvaluationScope | T {
    const scope = new EvaluationScope(
      this.child(SPAN.evaluate, { 'eval.scorer_name': scorer, 'eval.criteria': criteria, 'eval.type': type }),
    );
    return openScope(scope, work, { returned: (score) => typeof score === 'number' && scope.score(score) });
  }

  /** Asks a person. A replay gives back the recorded answer, and never asks again. */
  humanCheckpoint<T>(type: outside.CheckpointType, prompt: string, ask: () => T): T {
    this.interventions++;
    return outside.humanCheckpoint(this.span, type, prompt, ask);
  }

  /** The result's `exitCode`, and its `output` or `stdout`, go on the span. Replayed like a tool. */
  codeExecution<T>(options: outside.CodeOptions, execute: () => T): T {
    this.limits.addStep();
    return outside.codeExecution(this.holder, options, execute);
  }

  /** The number of documents and their `score`s go on the span. Replayed like a tool. */
  retrieve<T>(options: outside.RetrievalOptions, search: () => T): T {
    this.limits.addStep();
    return outside.retrieve(this.holder, options, search);
  }

  /** Replayed like a tool. */
  rerank<T>(options: outside.RerankOptions, order: () => T): T {
    return outside.rerank(this.holder, options, order);
  }

  /** Notes an access of so many items, or makes one that is replayed like a tool. */
  memory(options: outside.MemoryOptions, items: number): void;
  memory<T>(options: outside.MemoryOptions, access: () => T): T;
  memory<T>(options: outside.MemoryOptions, access: number | (() => T)): T | undefined {
    return outside.memory(options, access, { parent: this.span });
  }

  guardrail(name: string, action: GuardrailAction, reason: string, policy: Policy = {}): void {
    recordGuardrail(name, action, reason, policy, { parent: this.span });
  }

  /** Logs why the agent took one branch. */
  decision({ choice, inputSummary, rationale }: Decision): void {
    this.span.log('info', 'agent.decision', {
      'decision.choice': choice,
      'decision.input_summary': inputSummary,
      'decision.rationale': rationale,
    });
  }

  /** It does not change the span's status. */
  classifyError(source: ErrorSource, category: string, retryable: boolean): this {
    this.span.errorType = ERROR_TYPES[source];
    return this.set({ 'error.source': source, 'error.category': category, 'error.retryable': retryable });
  }

  capabilities({ tools, systemPromptHash }: { tools?: string[]; systemPromptHash?: string }): this {
    return this.set({
      'capability.tools': tools,
      'capability.tool_count': tools?.length,
      'capability.system_prompt_hash': systemPromptHash,
    });
  }

  conversation({ id, turn, messageCount }: { id?: string; turn?: number; messageCount?: number }): this {
    this.span.set({ [GEN_AI.conversationId]: id });
    return this.set({ 'conversation.id': id, 'conversation.turn': turn, 'conversation.message_count': messageCount });
  }

  setGoal(goal: string): this {
    return this.set({ 'invocation.goal': goal });
  }

  /** Outranks the settings. */
  setMaxSteps(maxSteps: number): this {
    this.limits.identity.maxSteps = maxSteps || undefined;
    return this;
  }

  setEvalScore(score: number): this {
    return this.set({ 'quality.eval_score': score });
  }

  /** What a tool's body opens goes under the tool, from where a replay copies and counts it. */
  private get holder(): TracedSpan {
    const scope = tracedScope();
    return scope?.inner && scope.span.invocation === this ? scope.span : this.span;
  }

  private get goal(): string | null {
    return this.span.attributes['agenttel.agentic.invocation.goal']?.toString() ?? null;
  }

  private set(attributes: Draft): this {
    this.span.set(agentic(attributes));
    return this;
  }

  private child(name: string, attributes: Draft): TracedSpan {
    return new TracedSpan(name, { parent: this.holder, attributes: agentic(attributes) });
  }
}
