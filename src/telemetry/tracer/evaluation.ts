import { agentic } from '../names.js';
import { Scope } from './scope.js';

export type EvalType = 'llm_judge' | 'heuristic' | 'human' | 'custom';

/** A judgement of the agent's output. */
export class EvaluationScope extends Scope {
  score(score: number): this {
    this.span.set(agentic({ 'eval.score': score }));
    return this;
  }

  feedback(text: string): this {
    this.span.set(agentic({ 'eval.feedback': text }));
    return this;
  }

  pass(): void {
    this.span.setStatus('ok');
  }
}

/** The evaluator's turn in an evaluator-optimizer loop, which AgentTel writes in other keys. */
export class EvaluatorScope extends EvaluationScope {
  override score(score: number): this {
    this.span.set(agentic({ 'quality.eval_score': score }));
    return this;
  }

  override feedback(text: string): this {
    return this.addEvent(text);
  }
}
