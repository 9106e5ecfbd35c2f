import type { UncheckedKind } from '../../trajectory/run.js';
import type { Trajectory } from '../../trajectory/trajectory.js';
import type { Unchecked } from '../change.js';

export function uncheckedOf(before: Trajectory, after: Trajectory): Unchecked[] {
  return [...before.notices, ...after.notices]
    .filter(({ unchecked }) => unchecked)
    .map(({ kind, message, step = null }) => ({ kind: kind as UncheckedKind, message, step })); // `run.unchecked` wrote it.
}
