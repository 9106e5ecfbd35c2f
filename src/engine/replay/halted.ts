import type { Change, Diff } from '../../format/diff/change.js';
import { assemble, type Trajectory, totalsOf } from '../../format/trajectory/trajectory.js';

/** The process of a pass crashed or ran out of time, after the agent had started. */
export class Halted extends Error {}

/** The recording came to an end and its replay did not, which is drift whatever the settings say. */
export function haltedReplay(recorded: Trajectory, { message }: Halted): { replayed: Trajectory; diff: Diff } {
  const { header, end, notices } = recorded;
  const change: Change = {
    step: null,
    kind: 'status',
    path: 'status',
    before: end.status,
    after: 'incomplete',
    detail: message,
    repeats: [],
    consequences: [],
  };
  return {
    replayed: assemble([{ type: 'run', ...header, replay_of: header.run_id }]),
    diff: {
      verdict: 'drift',
      passed: false,
      changes: [change],
      unchecked: [],
      notices,
      totals: { before: end.totals, after: totalsOf([]) },
    },
  };
}
