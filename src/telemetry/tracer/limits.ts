import { AgenttelError } from '../../platform/errors.js';
import { Recent } from '../detection/recent.js';
import { agentic } from '../names.js';
import type { TracedSpan } from '../span.js';
import { recordGuardrail } from './guardrail.js';
import type { Identity } from './identity.js';

/** The counters of one invocation: steps, repeated tool calls and cost, against its limits. */
export class Limits {
  steps = 0;
  private readonly calls = new Recent(10_000, () => ({ count: 0 }));
  private readonly breaches = new Map<string, string>();

  constructor(
    private readonly span: TracedSpan,
    readonly identity: Identity,
  ) {}

  /** Counts a step that is about to start, unless the agent is to be stopped. Gives the error for that. */
  count(): Error | undefined {
    const { maxSteps } = this.identity;
    if (maxSteps && this.steps >= maxSteps) this.breach('max-steps', `More than ${maxSteps} steps.`);
    const stop = this.stop();
    if (!stop) this.steps++;
    return stop;
  }

  /** As `count`, but throws, and gives the step's number. */
  addStep(): number {
    const stop = this.count();
    if (stop) throw stop;
    return this.steps;
  }

  /** Repeats need not be in a row. */
  addToolCall(name: string, argumentsHash: string): void {
    const count = ++this.calls.use(`${name}:${argumentsHash}`).count;
    if (count >= (this.identity.loopThreshold ?? 3))
      this.span.set(agentic({ 'quality.loop_detected': true, 'quality.loop_iterations': count }));
  }

  spent(dollars: number): void {
    const budget = this.identity.costBudgetUsd;
    if (budget && dollars > budget) this.breach('cost-budget', `More than $${budget} spent.`);
  }

  /** An error, if this invocation or one around it has passed a limit and was asked to stop at that. */
  stop(): Error | undefined {
    const [reason] = this.identity.stopOnLimit ? this.breaches.values() : [];
    if (reason)
      return new AgenttelError(
        'LIMIT_REACHED',
        `The agent was stopped. ${reason} Raise the limit, or turn off stop-on-limit.`,
      );
    return this.span.parent?.invocation?.limits.stop();
  }

  private breach(name: string, reason: string): void {
    if (this.breaches.has(name)) return;
    this.breaches.set(name, reason);
    recordGuardrail(name, this.identity.stopOnLimit ? 'block' : 'warn', reason, {}, { parent: this.span });
  }
}
