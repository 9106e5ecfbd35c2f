import { context, type ProcessSeal, scopeInContext } from '../../platform/context.js';
import type { TracedSpan } from '../../telemetry/span.js';
import type { ActiveRun } from './active-run.js';
import type { OpenStep } from './open-step.js';

/** Where in a run the current code is. `inner` is set inside the body of a tool or effect. */
export type Scope = { run: ActiveRun; span: TracedSpan; step?: OpenStep; inner: boolean };

export const activeScope: () => Scope | undefined = scopeInContext;

export function within<T>(scope: Scope | ProcessSeal, work: () => T): T {
  return context.storage.run(scope, 'span' in scope ? () => scope.span.run(work) : work);
}

/** The id of the run that the calling code is part of. */
export function currentRunId(): string | undefined {
  const run = activeScope()?.run;
  return run?.header.replay_of ?? run?.header.run_id;
}
