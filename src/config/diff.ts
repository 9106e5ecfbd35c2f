import type { Diff, DiffOptions } from '../format/diff/change.js';
import { diffTrajectories } from '../format/diff/diff.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { settings } from './settings.js';

/** Compares two runs under the settings' rules, to which the options add. */
export function diffWithSettings(
  first: Trajectory,
  second: Trajectory,
  options: DiffOptions = {},
  { diff } = settings(),
): Diff {
  return diffTrajectories(first, second, {
    ignore: [...(diff?.ignore ?? []), ...(options.ignore ?? [])],
    severity: { ...diff?.severity, ...options.severity },
    strict: options.strict,
  });
}
