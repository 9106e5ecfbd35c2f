import { diffWithSettings } from '../config/diff.js';
import { settings } from '../config/settings.js';
import { type AnyFunction, agents, beginRun } from '../engine/record/agent.js';
import { drain, runToEnd } from '../engine/record/output.js';
import type { WhatIf } from '../engine/replay/what-if/options.js';
import type { Diff, DiffOptions } from '../format/diff/change.js';
import { type Run, toRun, trajectoryOf } from '../format/run.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { outside } from '../platform/context.js';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { real } from '../platform/real.js';
import { resumeUploads } from '../store/journal.js';
import { noteEnvironment } from '../store/s3/environment.js';
import { flushOutboxes } from '../store/spool/outbox.js';
import { flushTelemetry } from '../telemetry/otlp.js';

// A service that restarts sends what it had spooled, without waiting for its first run.
real.setImmediate(() => agents.byName.size > 0 && resumeUploads());

export type ReplayOptions = DiffOptions &
  WhatIf & {
    /** The module that defines the agent, where no function is given and the run's own note will not do. */
    module?: string;
  };

/**
 * Runs an agent and resolves to its stored run, also when the agent fails. A streamed output is read to its end.
 *
 * @example const run = await record(support, 'Where is order 42?');
 */
export async function record<Fn extends AnyFunction>(agentFn: Fn, ...args: Parameters<Fn>): Promise<Run> {
  return recordTo(undefined, agentFn, args);
}

export async function recordTo(path: string | undefined, agentFn: AnyFunction, args: unknown[]): Promise<Run> {
  if (typeof agentFn !== 'function')
    throw new AgenttelError(
      'BAD_USAGE',
      'record() takes the agent and then its arguments, as in record(support, question).',
    );
  if (settings().enabled === false)
    throw new AgenttelError(
      'BAD_USAGE',
      'Recording is switched off. Unset AGENTTEL_ENABLED, or `enabled` in the settings.',
    );
  const definition = agents.byWrapper.get(agentFn) ?? { name: agentFn.name || 'agent', fn: agentFn, options: {} };
  const { run, journal } = beginRun(definition, args, { path });
  await new Promise((resolve) =>
    resolve(runToEnd(run, () => Reflect.apply(definition.fn, undefined, args), drain)),
  ).catch(() => {});
  await run.done;
  if (journal.fault === undefined) {
    await outside(() => flushOutboxes(Number.POSITIVE_INFINITY));
    return loadRun(journal.readableAt);
  }
  const message = `The agent ran, but ${journal.path} could not be written: ${messageOf(journal.fault)}. Check the store setting.`;
  throw new AgenttelError('STORE_FAILED', message, { cause: journal.fault });
}

/** Reads a run by its id, a unique prefix of one, `latest`, or a file path. */
export async function loadRun(ref: string): Promise<Run> {
  return toRun(await trajectoryFor(ref));
}

export async function trajectoryFor(runOrRef: Run | string): Promise<Trajectory> {
  noteEnvironment();
  if (typeof runOrRef !== 'string') return trajectoryOf(runOrRef);
  return outside(async () => (await import('../store/find.js')).findRun(runOrRef));
}

/**
 * Runs today's code on a recorded input, against the recorded answers. With no function, the agent is looked for
 * as `agenttel replay` does it. It rejects where the run cannot be replayed for want of set-up.
 *
 * @example const { diff } = await replay('latest', support);
 */
export async function replay(
  runOrRef: Run | string,
  agentFn?: AnyFunction,
  options: ReplayOptions = {},
): Promise<{ run: Run; diff: Diff }> {
  const recorded = await trajectoryFor(runOrRef);
  const { replayForCaller } = await outside(() => import('./batch/for-caller.js'));
  const { replayed, diff } = await replayForCaller(recorded, agentFn, options);
  return { run: toRun(replayed), diff };
}

/** Compares two runs: a recording and its replay, or two live runs. The options add to those in the settings. */
export function diffRuns(a: Run, b: Run, options: DiffOptions = {}): Diff {
  return outside(() => diffWithSettings(trajectoryOf(a), trajectoryOf(b), options));
}

/**
 * Resolves once every finished run is in the store, and its telemetry is exported. Call it before a serverless
 * handler returns. A store that is down never makes it reject: it warns, and `unsent` counts the runs that wait in the spool.
 *
 * @example const { unsent } = await flush({ timeoutMs: 2000 });
 */
export async function flush({ timeoutMs }: { timeoutMs?: number } = {}): Promise<{ unsent: number }> {
  resumeUploads();
  return outside(async () => {
    // One turn lets a run whose agent has just returned write its last line.
    await new Promise((resolve) => real.setImmediate(resolve));
    const expired = new Promise(
      (resolve) => timeoutMs === undefined || real.setTimeout(resolve, Math.min(timeoutMs, 2 ** 31 - 1)).unref(),
    );
    const [unsent] = await Promise.all([
      flushOutboxes(timeoutMs ?? Number.POSITIVE_INFINITY),
      Promise.race([flushTelemetry(), expired]),
    ]);
    return { unsent };
  });
}
