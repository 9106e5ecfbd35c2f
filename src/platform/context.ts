import { AsyncLocalStorage } from 'node:async_hooks';
import type { JsonObject } from './json.js';
import { shared } from './shared.js';

/** As much of a run as it takes to tell whether code is sealed. The engine's runs have this shape. */
export type Sealable = {
  readonly ended: boolean;
  readonly world: { readonly sealed: boolean; readonly setup: JsonObject };
  unchecked(kind: 'not_recorded', message: string): void;
};

/** Holds code that runs outside any run but on behalf of a replay, such as the top level of the agent's module. */
export type ProcessSeal = {
  /** Told when the program calls an agent or tool outside any run, which never returns. */
  onParked(call: string): void;
  /** Recorded values for what the program looks up while it starts. */
  setup: JsonObject;
  /** Set around our own work for a replay, which may call a getter, logger or listener of the app. */
  replay?: Sealable;
};

type InRun = { run: Sealable };

type Context = {
  /** `null` is in no run. Only `'unsealed'` is also free of the seal of the process. */
  storage: AsyncLocalStorage<InRun | ProcessSeal | 'unsealed' | null | undefined>;
  ambient?: InRun;
  seal?: ProcessSeal;
};

export const context = shared('context', (): Context => ({ storage: new AsyncLocalStorage() }));

/**
 * Where in a run the current code is. A recording that has ended lets go of its stragglers; a replay keeps them sealed.
 * The engine stores its own scope here, and each storey above names as much of it as it needs.
 */
export function scopeInContext<Scope extends InRun = InRun>(): Scope | undefined {
  const stored = context.storage.getStore();
  const scope = stored === undefined ? context.ambient : stored;
  if (!scope || scope === 'unsealed' || !('run' in scope)) return undefined;
  return !scope.run.ended || scope.run.world.sealed ? (scope as Scope) : undefined; // See above.
}

/** The seal that holds the current code, unless that is in a run or is `unsealed`. */
export function processSeal(): ProcessSeal | undefined {
  const stored = context.storage.getStore();
  if (stored === 'unsealed') return undefined;
  if (stored && 'onParked' in stored) return stored;
  return context.seal && scopeInContext() ? undefined : context.seal;
}

/** The replay that the current code is part of, or works for. */
export function activeReplay(): Sealable | undefined {
  const run = scopeInContext()?.run ?? processSeal()?.replay;
  return run?.world.sealed ? run : undefined;
}

/** Runs our own work where nothing records it. In a replay it stays sealed, since it may call code of the app. */
export function outside<T>(work: () => T): T {
  const run = scopeInContext()?.run;
  return run?.world.sealed ? sealedFor(run, work) : context.storage.run(processSeal() ?? null, work);
}

/** Runs our own work for a replay, unrecorded and sealed, whichever context it starts from. */
export function sealedFor<T>(replay: Sealable | undefined, work: () => T): T {
  const onParked = (call: string): void => replay && refusedAside(replay, `a call of ${call}`);
  return context.storage.run({ replay, setup: replay?.world.setup ?? {}, onParked }, work);
}

/** A recording lets such I/O pass unseen, so a replay that stops it cannot tell whether it is new. */
export function refusedAside(replay: Sealable, what: string): void {
  const from = 'It came from code that is not recorded, such as a getter, toJSON or logger that agenttel called.';
  replay.unchecked('not_recorded', `The replay refused ${what}. ${from} Move it into a tool() or effect().`);
}

/**
 * The only way to lift the seal: for the store's I/O, and for a request that is meant to be live. Whatever it calls
 * back must first return to the caller's context, as `relay` does.
 */
export function unsealed<T>(work: () => T): T {
  return context.storage.run('unsealed', work);
}
