import type { Line } from '../../format/trajectory/run.js';
import { isKnownLine, type Trajectory } from '../../format/trajectory/trajectory.js';
import { lossesIn } from './losses.js';

/**
 * Why a replay should not take the place of its recording. With a `loss` it would be a sound run, but a poorer one.
 * With a `gap` it holds a call that got no answer. One that is `unfinished` could never be replayed.
 */
export type Objection = { kind: 'loss' | 'gap' | 'unfinished'; reason: string };

export function objectionTo(recorded: Trajectory, replayed: Trajectory): Objection | undefined {
  if (replayed.end.status === 'incomplete') return { kind: 'unfinished', reason: 'the replay did not finish' };
  const gap = gapIn(replayed);
  const reasons = [...lossesIn(recorded, replayed), ...(gap ? [gap] : [])];
  return reasons.length > 0 ? { kind: gap ? 'gap' : 'loss', reason: reasons.join('; ') } : undefined;
}

/** The replayed run as the new recording, under the old id. */
export function updatedLines(recorded: Trajectory, replayed: Trajectory): Line[] {
  const [from, to] = [replayed.header.run_id, recorded.header.run_id];
  const kept = recorded.lines.filter(
    (line) =>
      !isKnownLine(line) || line.type === 'notice' || (line.type === 'log' && line.event.startsWith('agenttel.')),
  );
  return replayed.lines.flatMap((line): Line[] => {
    if (line.type === 'run') return [{ ...line, run_id: to, replay_of: recorded.header.replay_of }];
    if (line.type === 'end') return [...kept, line];
    if (line.type === 'span' || line.type === 'log') return [JSON.parse(JSON.stringify(line).replaceAll(from, to))];
    return line.type === 'notice' ? [] : [line];
  });
}

function gapIn({ steps, refusals }: Trajectory): string | undefined {
  const unanswered = steps.find(
    ({ role, answer, observation }) =>
      (answer === 'missing' && role !== 'agent') || JSON.stringify(observation.error ?? '').includes('"NO_RECORDING"'),
  );
  if (unanswered) return `step ${unanswered.step} (${unanswered.role} ${unanswered.action.name}) needs a new answer`;
  const last = steps.findLast(({ role, answer }) => role === 'model' && answer === 'live');
  if (last && (last.observation.error !== undefined || (last.observation.status ?? 0) >= 400))
    return `the live model call of step ${last.step} failed`;
  return refusals[0] && `the agent makes ${refusals[0].call} at ${refusals[0].site}`;
}
