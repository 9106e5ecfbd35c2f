import { AgenttelError } from '../errors.js';
import type { Line } from '../trajectory/run.js';
import { isKnownLine, type Trajectory } from '../trajectory/trajectory.js';

/**
 * The replayed run as the new recording, under the old id. Drift that needs an answer which was never recorded
 * cannot be accepted.
 */
export function updatedLines(recorded: Trajectory, replayed: Trajectory): Line[] {
  const obstacle = obstacleIn(replayed);
  if (obstacle)
    throw new AgenttelError(
      'CANNOT_REPLAY',
      `Not updated: ${obstacle}. ${replayed.steps.some(({ answer }) => answer === 'live') ? 'Mend that and try' : 'Record the run'} again.`,
    );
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

function obstacleIn({ steps, refusals, end }: Trajectory): string | undefined {
  const unanswered = steps.find(
    ({ role, answer, observation }) =>
      (answer === 'missing' && role !== 'agent') || JSON.stringify(observation.error ?? '').includes('"NO_RECORDING"'),
  );
  if (unanswered) return `step ${unanswered.step} (${unanswered.role} ${unanswered.action.name}) needs a new answer`;
  const last = steps.findLast(({ role, answer }) => role === 'model' && answer === 'live');
  if (last && (last.observation.error !== undefined || (last.observation.status ?? 0) >= 400))
    return `the live model call of step ${last.step} failed`;
  if (refusals[0]) return `the agent makes ${refusals[0].call} at ${refusals[0].site}`;
  return end.status === 'incomplete' ? 'the replay did not finish' : undefined;
}
