import type { OpenStep } from '../open-step.js';
import { activeScope, type Scope } from '../scope.js';
import type { Watcher } from './watcher.js';

/** The scope of a step's body, which a replay skips. */
export function innerScope(step: OpenStep): Scope {
  return { run: step.run, step, span: step.span, inner: true };
}

export function placeOf({ role, action }: OpenStep): string {
  return `the result of ${role} ${action.name}`;
}

/** Whether the current code runs in this scope, or in a step that started there. */
export function isWithin({ run, step }: Scope): boolean {
  const scope = activeScope();
  if (scope?.run !== run) return false;
  for (let holder = scope.step; holder; holder = holder.scope.step) if (holder === step) return true;
  return step === undefined;
}

/** The current scope, if it is the agent's own code in the run: code that a replay runs too. */
export function agentScope({ run }: Pick<Scope, 'run'>): Scope | undefined {
  const scope = activeScope();
  return scope?.run === run && !scope.inner ? scope : undefined;
}

/** Who is using what a step gave. A socket's callbacks have no scope, or that of the run which opened it. */
export function callerOf(step: OpenStep): ReturnType<Watcher['caller']> {
  const scope = activeScope();
  if (scope?.run !== step.run || isWithin(innerScope(step))) return 'source';
  return scope.inner && !step.scope.inner ? 'other' : 'reader';
}
