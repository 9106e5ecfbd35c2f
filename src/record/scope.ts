import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../shared.js';
import type { TracedSpan } from '../telemetry/span.js';
import type { JsonObject } from '../trajectory/json.js';
import type { ActiveRun } from './active-run.js';
import type { OpenStep } from './open-step.js';

/** Where in a run the current code is. `inner` is set inside the body of a tool or effect. */
export type Scope = { run: ActiveRun; span: TracedSpan; step?: OpenStep; inner: boolean };

/** Holds code that runs outside any run but on behalf of a replay, such as the top level of the agent's module. */
export type ProcessSeal = {
  /** Told when the program calls an agent or tool outside any run, which never returns. */
  onParked(call: string): void;
  /** Recorded values for what the program looks up while it starts. */
  setup: JsonObject;
};

type Context = {
  storage: AsyncLocalStorage<Scope | ProcessSeal | null | undefined>;
  ambient?: Scope;
  seal?: ProcessSeal;
};

export const context = shared('context', (): Context => ({ storage: new AsyncLocalStorage() }));

/** A recording that has ended lets go of its stragglers; a replay keeps them sealed. */
export function activeScope(): Scope | undefined {
  const stored = context.storage.getStore();
  const scope = stored === undefined ? context.ambient : stored;
  return scope && 'run' in scope && (!scope.run.ended || scope.run.world.sealed) ? scope : undefined;
}

/** The seal of the process, unless the current code is in a run or is our own. */
export function processSeal(): ProcessSeal | undefined {
  const stored = context.storage.getStore();
  if (stored && 'onParked' in stored) return stored;
  return stored === null || (context.seal && activeScope()) ? undefined : context.seal;
}

export function within<T>(scope: Scope | ProcessSeal, work: () => T): T {
  return context.storage.run(scope, 'span' in scope ? () => scope.span.run(work) : work);
}

/** Runs our own work where nothing records or refuses it. */
export function outside<T>(work: () => T): T {
  return context.storage.run(null, work);
}

/** Runs our own I/O for real, also during a replay. No code of the app may be called from it. */
export function unsealed<T>(work: () => T): T {
  return context.storage.run(null, work);
}

/** The id of the run that the calling code is part of. */
export function currentRunId(): string | undefined {
  const run = activeScope()?.run;
  return run?.header.replay_of ?? run?.header.run_id;
}
