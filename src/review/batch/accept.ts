import { type Objection, objectionTo, updatedLines } from '../../engine/replay/update.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { count } from '../../platform/terminal.js';
import { writeRun } from '../../store/folder.js';
import { isCached } from '../../store/state-folder.js';
import type { Order, Replayed } from './job.js';

/** For a run that drifted: updates it if that was asked for and is safe, and else says whether it could be. */
export function acceptance(
  { path, job }: Order,
  recorded: Trajectory,
  replayed: Trajectory,
): Pick<Replayed, 'update' | 'objection'> {
  const refuse = (reason: string, next: string, otherwise = ''): Pick<Replayed, 'update' | 'objection'> => ({
    objection: { reason, next },
    update: job.update ? { done: false, message: `Not updated: ${reason}. ${next}${otherwise}` } : undefined,
  });
  const objection = objectionTo(recorded, replayed);
  if (objection && (!job.force || objection.kind === 'unfinished')) {
    const otherwise = objection.kind === 'loss' ? ` To replace ${path} all the same, add --force.` : '';
    return refuse(objection.reason, nextStep(objection, replayed), otherwise);
  }
  if (isCached(path))
    return refuse('the run is in the store', `Fetch it with \`agenttel pull ${recorded.header.run_id}\` first.`);
  if (!job.update) return {};
  writeRun(path, updatedLines(recorded, replayed));
  const forced = objection ? ` As forced: ${objection.reason}.` : '';
  return { update: { done: true, message: `Updated ${path}.${forced}${reusedAnswers(replayed)}` } };
}

function nextStep({ kind }: Objection, { steps }: Trajectory): string {
  if (kind !== 'gap') return 'Fix the code, or record the run again if the change is meant.';
  return steps.some(({ answer }) => answer === 'live') ? 'Mend that and try again.' : 'Record the run again.';
}

function reusedAnswers({ steps }: Trajectory): string {
  const reused = steps.filter(({ answer, role }) => answer === 'nearest' && role !== 'agent').length;
  return reused > 0
    ? ` In ${count(reused, 'step')}, the answer was recorded for another request; record again to see today's.`
    : '';
}
