import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { settings } from '../../config/settings.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { context } from '../../platform/context.js';
import { AgenttelError, isAgenttelError, messageOf, ownCause } from '../../platform/errors.js';
import { warnOnce } from '../../platform/warn.js';
import { shortPath } from '../../store/location.js';
import { type AnyFunction, agents, type Definition } from '../record/agent.js';
import { agentFiles } from './agent-files.js';
import { type Loaded, loadModule } from './load-module.js';
import { unsetHint } from './unset-variables.js';

const NEXT = 'Name its file with --module, or list its files under `agents` in agenttel.yml.';

/** `module` defines the agent. `patience` is how many seconds its top level may wait. */
export type Loading = { module?: string; patience?: number };

/** `stopped` says why the module's top level got no further than defining the agent. */
export type Found = { fn: AnyFunction; stopped?: string };

/** The function for a run's agent: from the named module, or else from the project's files. */
export async function findAgent({ header, setup }: Trajectory, { module, patience }: Loading): Promise<Found> {
  const { agent } = header;
  if (header.program) {
    const next = 'Give its command, as in `agenttel replay <run> -- node app.js`, or under replay.commands.';
    throw new AgenttelError(
      'AGENT_NOT_FOUND',
      `"${agent}" is a program that was recorded with no code change. ${next}`,
    );
  }
  if (module !== undefined && !existsSync(module)) {
    throw new AgenttelError('AGENT_NOT_FOUND', `There is no file ${module}. Check the path given as the module.`);
  }
  const known = module === undefined && !context.seal ? agents.byName.get(agent) : undefined;
  if (known) return { fn: callable(known) };

  const tried = new Map<string, Loaded>();
  for (const file of module === undefined ? agentFiles(header, settings().agents) : [resolve(module)]) {
    const loaded = await loadModule(file, agent, setup, patience);
    const fn = agentIn(loaded, agent, file);
    const stopped = stopOf(loaded, file);
    if (fn && stopped) warnOnce(file, stopped);
    if (fn) return { fn, stopped };
    tried.set(file, loaded);
  }
  // Defined by a module that an earlier file imported.
  const imported = module === undefined ? agents.byName.get(agent) : undefined;
  if (imported) return { fn: callable(imported) };
  throw notFound(agent, header.module, tried);
}

function agentIn(loaded: Loaded, agent: string, file: string): AnyFunction | undefined {
  const { exports, defined, stalled, unset } = loaded;
  const error = ownCause(loaded.error) ?? loaded.error;
  const members = [exports, Reflect.get(exports, 'default')].flatMap((holder) => [
    holder,
    ...Object.values(holder ?? {}),
  ]);
  const functions = members.filter((member): member is AnyFunction => typeof member === 'function');
  const exported = functions.find((fn) => agents.byWrapper.get(fn)?.name === agent);
  if (exported) return exported;
  const earlier = agents.byName.get(agent);
  const definition = defined.get(agent) ?? (earlier?.file === file ? earlier : undefined);
  if (error !== undefined && !(definition && isAgenttelError(error))) {
    const cause = `${shortPath(file)} failed to load: ${messageOf(error).trim()}`;
    const hint = unsetHint(unset).replace(' ', '\n');
    const next = isAgenttelError(error)
      ? ''
      : '\nFix that, or set what the module needs in order to load, and replay again.';
    throw new AgenttelError('AGENT_NOT_FOUND', cause + hint + next, { cause: error });
  }
  if (stalled && !definition)
    throw new AgenttelError('AGENT_NOT_FOUND', `The top level of ${shortPath(file)} never comes to an end. ${stalled}`);
  // A plain function that was given to `record()` is an agent under its own name.
  return definition ? callable(definition) : functions.find((fn) => fn.name === agent && !agents.byWrapper.has(fn));
}

function stopOf({ error, stalled }: Loaded, file: string): string | undefined {
  const cause = error === undefined ? stalled : messageOf(ownCause(error) ?? error);
  return cause && `${shortPath(file)} stopped after defining the agent: ${cause}`;
}

function callable(definition: Definition): AnyFunction {
  const fn = (): void => {};
  agents.byWrapper.set(fn, definition);
  return fn;
}

function notFound(agent: string, noted: string | undefined, tried: Map<string, Loaded>): AgenttelError {
  const looked = [...tried].map(([file, { defined, parked }]) => {
    const names = [...defined.keys()].map((name) => `"${name}"`).join(', ') || 'no agent';
    return ` ${shortPath(file)} defines ${names}${parked ? ` before it calls ${parked}, and a replay stops there: define all agents before the first call` : ''}.`;
  });
  const note =
    noted === undefined
      ? ' The run names no module.'
      : ` The run names ${noted}, which is not a module of this project that defines agents.`;
  return new AgenttelError(
    'AGENT_NOT_FOUND',
    `Cannot find the agent "${agent}".${looked.slice(0, 5).join('') || note} ${NEXT}`,
  );
}
