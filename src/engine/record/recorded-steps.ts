import type { Role, Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import type { ActiveRun } from './active-run.js';

/** The recording that a replay answers from. */
export function recordingOf({ world }: ActiveRun): Trajectory | undefined {
  return world.recorded;
}

/** The recording's calls of a name, without those inside tools. */
export function recordedCalls(run: ActiveRun, role: Role, name: string): Step[] {
  const steps = recordingOf(run)?.steps ?? [];
  return steps.filter((step) => !step.inner && step.role === role && step.action.name === name);
}
