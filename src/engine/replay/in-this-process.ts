import { readFileSync } from 'node:fs';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { type AnyFunction, agents } from '../record/agent.js';
import { isDebugged, type Replayer } from './pass.js';
import { replayFunction } from './session.js';
import { mayBeNeeded, type Unset, watchUnset } from './unset-variables.js';

const replayed = new WeakSet<AnyFunction>();

/** Replays a function that the caller has loaded. No new process could have that very function, or its mocks. */
export function inThisProcess(recorded: Trajectory, agentFn: AnyFunction): Replayer {
  const definition = agents.byWrapper.get(agentFn);
  const body = definition?.fn ?? agentFn;
  return {
    isolated: false,
    once: isDebugged(),
    async pass(manner) {
      const reused = replayed.has(body) ? 'function' : undefined;
      replayed.add(body);
      const watch = watchUnset();
      try {
        const pass = await replayFunction(recorded, agentFn, manner);
        return { ...pass, reused, unset: withNamesIn(definition?.file, watch.seen()) };
      } finally {
        watch.stop();
      }
    },
  };
}

/** The module's top level ran unwatched, so its source must say which variables it read with no default. */
function withNamesIn(file: string | undefined, seen: Unset): Unset {
  const named = sourceOf(file).match(/(?<=\benv\.)\w+\b(?!\s*(\?|\|\||&&|[!=]=))/g) ?? [];
  const unset = named.filter((name) => mayBeNeeded(name) && !Object.hasOwn(process.env, name));
  return { all: [...new Set([...unset, ...seen.all])], byApp: [...new Set([...unset, ...seen.byApp])] };
}

function sourceOf(file = ''): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
