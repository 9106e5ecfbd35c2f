import type { Role, Step } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { ActiveRun } from './active-run.js';

/** The steps of the recording that a replay answers from, without those inside tools. */
export function recordedSteps({ world }: ActiveRun): Step[] {
  const recorded: Trajectory | undefined = Reflect.get(world, 'recorded');
  return recorded?.steps.filter(({ inner }) => !inner) ?? [];
}

export function recordedCalls(run: ActiveRun, role: Role, name: string): Step[] {
  return recordedSteps(run).filter((step) => step.role === role && step.action.name === name);
}
