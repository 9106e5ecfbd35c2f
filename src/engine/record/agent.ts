import { isAbsolute, relative, sep } from 'node:path';
import { settings, switchedOff } from '../../config/settings.js';
import { callingPosition } from '../../platform/caller.js';
import { outside, processSeal } from '../../platform/context.js';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { shared } from '../../platform/shared.js';
import { warnOnce } from '../../platform/warn.js';
import { FileJournal } from '../../store/file-journal.js';
import { journalFor } from '../../store/journal.js';
import type { ActiveRun } from './active-run.js';
import { never } from './call.js';
import { type AnyFunction, imitate } from './imitate.js';
import { runToEnd } from './output.js';
import type { AgentTraits } from './run-trace.js';
import { activeScope, type Scope } from './scope.js';
import { newHeader, newRecording, startRecording } from './start.js';
import { watchForStrays } from './strays.js';
import { subAgent } from './sub-agent.js';

export { type AnyFunction, imitate } from './imitate.js';

export type AgentOptions<Args extends unknown[] = never> = AgentTraits & {
  /** Ties together the runs of one conversation. By default each run is a conversation of its own. */
  conversationId?: string | ((...args: Args) => string | undefined);
  /** The person whom the run is about, stored as a digest, so that `agenttel forget --subject` finds it. */
  subject?: string | ((...args: Args) => string | undefined);
  tags?: string[];
};

export type Definition = { name: string; fn: AnyFunction; options: AgentOptions; file?: string; line?: number };

/** Every agent that this process has defined: the latest of each name, and each by its wrapper. */
export const agents = shared('agents', () => ({
  byName: new Map<string, Definition>(),
  byWrapper: new WeakMap<object, Definition>(),
}));

/** The first copy of the package to load runs all agents, so that every run is of one make. */
const runtime = shared('run-agent', () => runAgent);

/**
 * Marks a function as an agent. Its outermost call is recorded as one run; a call inside a run is a sub-agent.
 *
 * @example export const support = agent('support', async (question: string) => { ... });
 */
export function agent<Fn extends AnyFunction>(name: string, fn: Fn, options: AgentOptions<Parameters<Fn>> = {}): Fn {
  checkWrapped('agent', name, fn);
  const definition: Definition = { name, fn, options, ...callingPosition(agent) };
  const wrapper = imitate(
    fn,
    (self, args) => runtime(definition, self, args),
    (variant) =>
      (...args) =>
        runtime({ ...definition, fn: variant }, undefined, args),
    false,
  );
  agents.byName.set(name, definition);
  agents.byWrapper.set(wrapper, definition);
  return wrapper;
}

export function checkWrapped(wrapper: string, name: unknown, fn: unknown): void {
  if (typeof name === 'string' && name !== '' && typeof fn === 'function') return;
  throw new AgenttelError('BAD_USAGE', `${wrapper}() takes a name and then a function, as in ${wrapper}('name', fn).`);
}

function runAgent(definition: Definition, self: unknown, args: unknown[]): unknown {
  const body = (): unknown => Reflect.apply(definition.fn, self, args);
  const scope = activeScope();
  if (scope && !isMerelyAmbient(scope)) {
    if (scope.run.expects !== definition.name) return subAgent(scope, definition.name, args, body, definition.options);
    scope.run.expects = undefined;
    return body();
  }
  const seal = processSeal();
  if (seal) {
    seal.onParked(`agent ${definition.name}`);
    return never();
  }
  const run = tryToRecord(definition, args);
  return run ? runToEnd(run, body) : outside(body);
}

/** A program recorded with no code change may still define agents, and each of their calls is a run of its own. */
function isMerelyAmbient({ run, step }: Scope): boolean {
  return run.header.program !== undefined && !run.world.sealed && !step;
}

function tryToRecord(definition: Definition, args: unknown[]): ActiveRun | undefined {
  try {
    return switchedOff() || settings().enabled === false ? undefined : beginRun(definition, args).run;
  } catch (error) {
    // With settings that cannot be read, the user's own redaction rules would be missed.
    warnOnce('start', `Runs are not being recorded. ${messageOf(error)}`);
    return undefined;
  }
}

/** `asked` is for a run that the caller wants back, whatever the sampling. With a `path`, it does not go to the store. */
export function beginRun(
  definition: Definition,
  args: unknown[],
  asked?: { path?: string },
): { run: ActiveRun; journal: FileJournal } {
  return outside(() => {
    const { name, options, file } = definition;
    const config = settings();
    const subject = {
      agent: name,
      module: inProject(file),
      tags: options.tags,
      conversationId: optionFor(options, 'conversationId', args),
      person: optionFor(options, 'subject', args),
    };
    const header = newHeader(subject, config);
    const journal = asked?.path ? new FileJournal(asked.path) : journalFor(header, config, asked !== undefined);
    const run = newRecording(header, config, journal, options);
    startRecording(run, args);
    watchForStrays(run, definition);
    return { run, journal };
  });
}

function optionFor(options: AgentOptions, name: 'conversationId' | 'subject', args: unknown[]): string | undefined {
  const option = options[name];
  try {
    return typeof option === 'function' ? (Reflect.apply(option, undefined, args) ?? undefined) : option;
  } catch (error) {
    warnOnce(name, `The ${name} option threw, so the run has none: ${messageOf(error)}`);
    return undefined;
  }
}

function inProject(file: string | undefined): string | undefined {
  const path = file && relative(process.cwd(), file);
  return !path || path.startsWith('..') || isAbsolute(path) ? undefined : path.split(sep).join('/');
}
