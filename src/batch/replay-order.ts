import { settings } from '../config/settings.js';
import { diffOfReplay } from '../diff/diff.js';
import { AgenttelError, messageOf } from '../errors.js';
import { unsealed } from '../record/scope.js';
import { replayInThisProcess } from '../replay/sealed-process.js';
import { updatedLines } from '../replay/update.js';
import { writeRun } from '../store/folder.js';
import { isCached } from '../store/state-folder.js';
import { count } from '../terminal.js';
import { readTrajectory } from '../trajectory/reader.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { serialise } from '../trajectory/writer.js';
import { checkAlterations } from '../what-if/altered-world.js';
import type { Order, Outcome, Replayed, ReplayJob } from './job.js';
import { unreplayed } from './locate.js';
import { replayCommand } from './replay-command.js';

/** Does the whole job for one run in this process, which stays sealed afterwards. It never rejects. */
export async function replayOrder({ path, job }: Order): Promise<Outcome> {
  try {
    const recorded = readTrajectory(path);
    const replayed = await replayOf(recorded, job);
    const diff = diffOfReplay(recorded, replayed, { strict: job.strict });
    if (job.out !== undefined) writeRun(job.out, replayed.lines);
    return {
      run_id: recorded.header.run_id,
      agent: recorded.header.agent,
      path,
      diff,
      update: job.update && diff.verdict === 'drift' ? update(path, recorded, replayed) : undefined,
      runs: job.include?.includes('runs')
        ? { before: serialise(recorded.lines), after: serialise(replayed.lines) }
        : undefined,
      settings: job.include?.includes('settings') ? settings() : undefined,
    };
  } catch (error) {
    return unreplayed(path, error);
  }
}

function replayOf(recorded: Trajectory, job: ReplayJob): Promise<Trajectory> {
  const { agent, program } = recorded.header;
  if (job.header && program !== 'server')
    throw new AgenttelError(
      'BAD_USAGE',
      '--header is for a request to a server that was recorded with no code change. Leave it out.',
    );
  if (job.whatIf) checkAlterations(job.whatIf, recorded);
  const commands = settings().replay?.commands ?? {};
  const configured = program && Object.hasOwn(commands, agent) ? commands[agent] : undefined;
  const command = job.command?.length ? job.command : configured;
  return command
    ? unsealed(() => replayCommand(recorded, command, job))
    : replayInThisProcess(recorded, job.module, job.whatIf);
}

function update(path: string, recorded: Trajectory, replayed: Trajectory): Replayed['update'] {
  if (isCached(path))
    return {
      done: false,
      message: `Not updated: the run is in the store. Fetch it with \`agenttel pull ${recorded.header.run_id}\` first.`,
    };
  let lines: Trajectory['lines'];
  try {
    lines = updatedLines(recorded, replayed);
  } catch (error) {
    return { done: false, message: messageOf(error) };
  }
  writeRun(path, lines);
  const reused = replayed.steps.filter(({ answer, role }) => answer === 'nearest' && role !== 'agent').length;
  const caveat =
    reused > 0
      ? ` In ${count(reused, 'step')}, the answer was recorded for another request; record again to see today's.`
      : '';
  return { done: true, message: `Updated ${path}.${caveat}` };
}
