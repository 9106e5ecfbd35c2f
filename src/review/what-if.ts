import { settings } from '../config/settings.js';
import type { AnyFunction } from '../engine/record/agent.js';
import type { Attempts, FaultOptions, FaultResult } from '../engine/replay/what-if/fault-sweep.js';
import type { Repeats } from '../engine/replay/what-if/repeat.js';
import { type Run, toRun, trajectoryOf } from '../format/run.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { type ReplayOptions, replay, trajectoryFor } from './api.js';

function inThisProcess(recorded: Trajectory, agentFn: AnyFunction | undefined, module: string | undefined): Attempts {
  return async (whatIfs) => {
    const results: Trajectory[] = [];
    for (const whatIf of whatIfs)
      results.push(trajectoryOf((await replay(toRun(recorded), agentFn, { module, ...whatIf })).run));
    return results;
  };
}

/**
 * Replays a run once for each fault at each step, and says how the agent took each.
 *
 * @example const hangs = (await replayFaults('latest', support)).filter(({ verdict }) => verdict === 'hung');
 */
export async function replayFaults(
  runOrRef: Run | string,
  agentFn?: AnyFunction,
  options: FaultOptions & Pick<ReplayOptions, 'module'> = {},
): Promise<FaultResult[]> {
  const recorded = await trajectoryFor(runOrRef);
  const safeToRepeat = [...(settings().replay?.['safe-to-repeat'] ?? []), ...(options.safeToRepeat ?? [])];
  const { sweepFaults } = await import('../engine/replay/what-if/fault-sweep.js');
  return sweepFaults(recorded, inThisProcess(recorded, agentFn, options.module), { ...options, safeToRepeat });
}

/**
 * Replays a run several times with something live, and counts the sequences of tools. `maxCost` holds for all.
 *
 * @example const { paths } = await replayRepeatedly('latest', support, { live: 'model', from: 1, repeat: 10 });
 */
export async function replayRepeatedly(
  runOrRef: Run | string,
  agentFn: AnyFunction | undefined,
  options: ReplayOptions & { repeat: number },
): Promise<Repeats> {
  const recorded = await trajectoryFor(runOrRef);
  const { repeatLive } = await import('../engine/replay/what-if/repeat.js');
  const attempts = inThisProcess(recorded, agentFn, options.module);
  return repeatLive(recorded, attempts, options.repeat, options, settings().prices);
}
