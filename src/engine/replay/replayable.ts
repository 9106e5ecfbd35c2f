import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../platform/errors.js';

export function checkReplayable({ header, end, notices, path }: Trajectory): void {
  if (header.imported?.lacks) {
    throw new AgenttelError(
      'CANNOT_REPLAY',
      `Run ${header.run_id} was imported, and ${header.imported.lacks}. It can still be shown and diffed.`,
    );
  }
  if (end.status !== 'incomplete') return;
  const cause =
    notices.find(({ kind }) => kind === 'cut_off')?.message ??
    `${path ?? header.run_id} has no end: the run is still going, its process was killed, or the file was cut off.`;
  const next = 'An incomplete run cannot be replayed. Read it with `agenttel show`, or record it again.';
  throw new AgenttelError('CANNOT_REPLAY', `${cause} ${next}`);
}
