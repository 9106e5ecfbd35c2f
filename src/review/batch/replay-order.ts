import { settings } from '../../config/settings.js';
import { judge } from '../../engine/replay/judge.js';
import { isDebugged, type Replayer } from '../../engine/replay/pass.js';
import { readTrajectory } from '../../format/trajectory/reader.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { serialise } from '../../format/trajectory/writer.js';
import { AgenttelError } from '../../platform/errors.js';
import { writeRun } from '../../store/folder.js';
import { acceptance } from './accept.js';
import { type Order, type Outcome, type ReplayJob, unreplayed } from './job.js';
import type { Processes } from './processes.js';

/** Does the whole job for one run. It never rejects. */
export async function replayOrder({ path, job, here }: Order, processes: Processes): Promise<Outcome> {
  try {
    const recorded = readTrajectory(path);
    await checkJob(recorded, job);
    const command = commandFor(recorded, job);
    const apart = processes.replayer(recorded, { ...job, command });
    const replayer = here && !command ? await startingHere(recorded, job, apart, processes) : apart;
    const { replayed, diff, settings: inForce } = await judge(recorded, replayer, job.whatIf, { strict: job.strict });
    if (job.out !== undefined) writeRun(job.out, replayed.lines);
    return {
      run_id: recorded.header.run_id,
      agent: recorded.header.agent,
      path,
      diff,
      ...(diff.verdict === 'drift' && acceptance({ path, job }, recorded, replayed)),
      runs: job.include?.includes('runs')
        ? { before: serialise(recorded.lines), after: serialise(replayed.lines) }
        : undefined,
      settings: job.include?.includes('settings') ? inForce : undefined,
    };
  } catch (error) {
    return unreplayed(path, error);
  }
}

async function checkJob(recorded: Trajectory, { header, whatIf }: ReplayJob): Promise<void> {
  if (header && recorded.header.program !== 'server')
    throw new AgenttelError(
      'BAD_USAGE',
      '--header is for a request to a server that was recorded with no code change. Leave it out.',
    );
  if (whatIf) (await import('../../engine/replay/what-if/altered-world.js')).checkAlterations(whatIf, recorded);
}

function commandFor({ header: { agent, program } }: Trajectory, job: ReplayJob): string[] | undefined {
  if (job.command?.length) return job.command;
  const commands = settings().replay?.commands ?? {};
  return program && Object.hasOwn(commands, agent) ? commands[agent] : undefined;
}

/** The pass that the user sees is made in this process, which stays sealed afterwards. */
async function startingHere(
  recorded: Trajectory,
  { module }: ReplayJob,
  apart: Replayer,
  { patience }: Processes,
): Promise<Replayer> {
  const { replayInThisProcess } = await import('../../engine/replay/sealed-process.js');
  return {
    // A debugger may follow us into a child process, and stop at every breakpoint again.
    isolated: !isDebugged(),
    once: isDebugged(),
    pass: (manner) =>
      manner.silent ? apart.pass(manner) : replayInThisProcess(recorded, { module, patience }, manner),
  };
}
