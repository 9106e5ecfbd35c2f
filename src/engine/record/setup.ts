import { decode } from '../../format/values/decode.js';
import { encode } from '../../format/values/encode.js';
import { processSeal } from '../../platform/context.js';
import { AgenttelError } from '../../platform/errors.js';
import { type Json, type JsonObject, own } from '../../platform/json.js';
import { shared } from '../../platform/shared.js';
import { activeScope, within } from './scope.js';

/** What the program has looked up, such as an MCP server's tools. It may keep that, so every later run has a copy. */
export const setupValues = shared('setup', () => new Map<string, Json>());

/** The recorded lookups, if the calling code runs for a replay. */
export function replayedSetup(): JsonObject | undefined {
  const world = activeScope()?.run.world;
  return world?.sealed ? world.setup : processSeal()?.setup;
}

/** Runs I/O that is no step: a recording takes no notice of it. A replay still refuses it. */
export function quietly<T>(work: () => T): T {
  const scope = activeScope();
  return scope && !scope.run.world.sealed ? within({ ...scope, inner: true }, work) : work();
}

/** Does a lookup and remembers it, or takes it from the recording. A name may end in ` #n`, which need not match. */
export function lookUp(name: string, live: () => unknown): unknown {
  const recorded = replayedSetup();
  if (recorded) return recall(name, recorded);
  const run = activeScope()?.run;
  const remember = (value: unknown): unknown => {
    const encoded = encode(value);
    setupValues.set(name, encoded);
    run?.guard(() => run.note({ type: 'setup', values: { [name]: run.redactor.value(encoded, 'outside') } }));
    return value;
  };
  const result = quietly(live);
  return result instanceof Promise ? result.then(remember) : remember(result);
}

function recall(name: string, recorded: JsonObject): unknown {
  const stem = (key: string): string => key.replace(/ #\w+$/, '');
  const key = Object.hasOwn(recorded, name)
    ? name
    : Object.keys(recorded).findLast((other) => stem(other) === stem(name));
  if (key !== undefined) return decode(own(recorded, key));
  activeScope()?.run.refused(`the lookup ${stem(name)}`, 'an MCP client');
  throw new AgenttelError('NO_RECORDING', `The run has no recording of ${stem(name)}. Record it again.`);
}
