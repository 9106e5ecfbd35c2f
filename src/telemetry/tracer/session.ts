import { Spending } from '../cost.js';
import { agentic, type Draft, SPAN } from '../names.js';
import { type SpanOptions, TracedSpan } from '../span.js';
import { EvaluatorScope } from './evaluation.js';
import type { Identity } from './identity.js';
import { AgentInvocation } from './invocation.js';
import { inSpan, Scope } from './scope.js';
import { telemetryId } from './task.js';

export type OrchestrationPattern =
  | 'sequential'
  | 'parallel'
  | 'evaluator_optimizer'
  | 'react'
  | 'handoff'
  | 'orchestrator_workers'
  | 'group_chat'
  | 'swarm'
  | 'hierarchical';
export type SessionOptions = { pattern: OrchestrationPattern; totalStages?: number };

type Work<T> = (invocation: AgentInvocation) => T;

/** One orchestration of several agents. It adds up their cost. */
export class SessionScope extends Scope {
  private stages = 0;
  private branches = 0;

  /** @internal */
  constructor(
    private readonly options: SessionOptions,
    coordinator: string,
    private readonly identity: Identity,
    where: SpanOptions,
  ) {
    const attributes = agentic({
      'orchestration.pattern': options.pattern,
      'orchestration.coordinator_id': coordinator,
      'orchestration.total_stages': options.totalStages,
    });
    super(new TracedSpan(SPAN.session, { ...where, attributes }));
    const spending = new Spending();
    this.span.spending = spending;
    this.span.beforeEnd = () => this.span.set(spending.attributes());
    this.span.announce();
  }

  /** An agent's turn, in any pattern. */
  invoke<T>(agent: string, goal: string, work: Work<T>): T {
    return this.child(agent, goal, {}, {}, work);
  }

  /** The next stage of a sequence. Stages count from 1, unless one is given a number. */
  stage<T>(stage: string | { agent: string; number: number }, work: Work<T>): T {
    const { agent, number } = typeof stage === 'string' ? { agent: stage, number: this.stages + 1 } : stage;
    this.stages = number;
    return this.child(
      agent,
      `Stage ${number}: ${agent}`,
      {},
      { 'orchestration.stage': number, 'orchestration.total_stages': this.options.totalStages },
      work,
    );
  }

  branch<T>(agent: string, work: Work<T>): T {
    this.branches++;
    return this.child(agent, `Branch: ${agent}`, {}, {}, work);
  }

  /** Says how the branches' results were combined, such as `merge` or `vote`. */
  aggregate(how: string): void {
    this.span.set(agentic({ 'orchestration.aggregation': how, 'orchestration.parallel_branches': this.branches }));
  }

  generate<T>(agent: string, iteration: number, work: Work<T>): T {
    return this.child(
      agent,
      `Generate iteration ${iteration}`,
      { type: 'worker' },
      { 'step.iteration': iteration },
      work,
    );
  }

  /** A callback that returns a number gives the score. */
  evaluate<T>(agent: string, iteration: number, work: (evaluation: EvaluatorScope) => T): T {
    const attributes = agentic({
      'agent.name': agent,
      'agent.type': 'evaluator',
      'invocation.id': telemetryId(),
      'step.iteration': iteration,
    });
    const scope = new EvaluatorScope(new TracedSpan(SPAN.evaluate, { parent: this.span, attributes }));
    return inSpan(scope.span, () => work(scope), {
      returned: (score) => typeof score === 'number' && scope.score(score),
    });
  }

  complete(): void {
    this.span.setStatus('ok');
  }

  private child<T>(agent: string, goal: string, role: Identity, attributes: Draft, work: Work<T>): T {
    const invocation = new AgentInvocation(agent, goal, [role, this.identity], {
      parent: this.span,
      attributes: agentic(attributes),
    });
    return inSpan(invocation.span, () => work(invocation), invocation.outcomes);
  }
}
