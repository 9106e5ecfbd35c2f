import { stackPositions } from '../../platform/caller.js';
import { context } from '../../platform/context.js';
import { shared } from '../../platform/shared.js';
import { warnOnce } from '../../platform/warn.js';
import type { ActiveRun } from './active-run.js';
import type { Definition } from './agent.js';
import { activeScope, type Scope } from './scope.js';

const ADVICE = 'If it goes through a queue that runs share, queue it as AsyncResource.bind(task).';

const running = shared('running', () => new Map<ActiveRun, Definition>());
const extents = new WeakMap<Definition, number>();

export function watchForStrays(run: ActiveRun, definition: Definition): void {
  running.set(run, definition);
  run.onEnd(() => running.delete(run));
}

/**
 * The scope for a tool call or request. One that has lost its async context may still come from the code of an agent
 * that is running. A replay then takes it in, so that it cannot go live, and a recording gets a notice.
 */
export function scopeOfCall(): Scope | undefined {
  const scope = activeScope();
  if (scope || running.size === 0 || context.storage.getStore() !== undefined) return scope;
  const stack = stackPositions();
  const runs = [...running].filter(([run, definition]) =>
    stack.some(({ file, line }) => file === definition.file && covers(definition, line, run.world.sealed)),
  );
  const replay = runs.find(([run]) => run.world.sealed)?.[0];
  if (replay) return replay.scope;
  for (const [run, { name }] of runs) {
    const message = `The code of agent ${name} made a call outside any run, which was not recorded. ${ADVICE}`;
    warnOnce('stray', message);
    run.notice({ kind: 'not_replayable', message });
  }
  return undefined;
}

/** The agent's own lines. To be safe, a replay claims its whole module, unless that is a test with calls of its own. */
function covers(definition: Definition, line: number, sealed: boolean): boolean {
  const { fn, file = '', line: first = 0 } = definition;
  if (sealed && !/\.(test|spec)\./.test(file)) return true;
  if (!extents.has(definition)) extents.set(definition, String(fn).split('\n').length);
  return line >= first && line < first + (extents.get(definition) ?? 0);
}
