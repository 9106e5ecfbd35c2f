import type { Change } from '../diff/change.js';
import { totalsOf } from '../trajectory/trajectory.js';
import type { Order, Replayed } from './job.js';

/** The recording came to an end and its replay did not, which is drift whatever the settings say. */
export async function haltedOutcome({ path, job }: Order, detail: string): Promise<Replayed> {
  const { header, end, lines, notices } = (await import('../trajectory/reader.js')).readTrajectory(path);
  const { serialise } = await import('../trajectory/writer.js');
  const change: Change = {
    step: null,
    kind: 'status',
    path: 'status',
    before: end.status,
    after: 'incomplete',
    detail,
    repeats: [],
    consequences: [],
  };
  return {
    run_id: header.run_id,
    agent: header.agent,
    path,
    diff: {
      verdict: 'drift',
      passed: false,
      changes: [change],
      unchecked: [],
      notices,
      totals: { before: end.totals, after: totalsOf([]) },
    },
    update: job.update ? { done: false, message: 'Not updated: the replay did not finish.' } : undefined,
    runs: job.include?.includes('runs')
      ? { before: serialise(lines), after: serialise([{ type: 'run', ...header, replay_of: header.run_id }]) }
      : undefined,
  };
}
