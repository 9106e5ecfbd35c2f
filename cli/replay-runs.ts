import { resolve } from 'node:path';
import type { Diff } from '../src/diff/change.js';
import { diffWithSettings } from '../src/diff/diff.js';
import { formatText } from '../src/diff/formats/text.js';
import { AgenttelError, messageOf } from '../src/errors.js';
import { REPLAY_VARIABLE, type ReplayRequest, registeringEnvironment } from '../src/program/environment.js';
import { replayInThisProcess } from '../src/replay/sealed-process.js';
import { checkReplayable } from '../src/replay/session.js';
import { updatedLines } from '../src/replay/update.js';
import { findRun } from '../src/store/find.js';
import { writeRun } from '../src/store/folder.js';
import { count } from '../src/terminal.js';
import { readTrajectory } from '../src/trajectory/reader.js';
import type { Trajectory } from '../src/trajectory/trajectory.js';
import { runCommand } from './child.js';
import { paint, print, progress, reportError, tell } from './output.js';
import { viaFile } from './scratch.js';

export type ReplayJob = { command: string[]; module?: string; out?: string; update?: boolean; header?: string[] };

export type Report = Diff & { run_id: string; agent: string; path: string | undefined; updated?: boolean };

/** Replays each run in turn. One that cannot be replayed is reported, and the others go on. */
export async function replayRuns(
  refs: string[],
  job: ReplayJob,
  quiet: boolean,
): Promise<{ status: number; reports: Report[] }> {
  const reports: Report[] = [];
  const problems = new Set<string>();
  let failed = 0;
  for (const [index, ref] of refs.entries()) {
    if (refs.length > 1) progress(`Replaying ${index + 1} of ${refs.length}`);
    try {
      reports.push(await replayOne(await findRun(ref), job, quiet).finally(() => progress('')));
    } catch (error) {
      progress('');
      failed++;
      if (!problems.has(messageOf(error))) reportError(error);
      problems.add(messageOf(error));
    }
  }
  const updated = reports.filter((report) => report.updated).length;
  const drifted = reports.filter(({ verdict }) => verdict === 'drift').length - updated;
  if (refs.length > 1) {
    const parts = { same: reports.length - drifted - updated, drifted, updated, 'could not be replayed': failed };
    const summary = Object.entries(parts).flatMap(([what, number]) => (number > 0 ? [`${number} ${what}`] : []));
    (quiet ? tell : print)(`\n${count(refs.length, 'run')}: ${summary.join(', ')}.`);
  }
  return { status: failed > 0 ? 2 : Number(drifted > 0), reports };
}

async function replayOne(recorded: Trajectory, job: ReplayJob, quiet: boolean): Promise<Report> {
  const { run_id, agent, program } = recorded.header;
  if (job.header && program !== 'server')
    throw new AgenttelError(
      'BAD_USAGE',
      '--header is for a request to a server that was recorded with no code change. Leave it out.',
    );
  const replayed =
    job.command.length > 0 ? await replayCommand(recorded, job) : await replayInThisProcess(recorded, job.module);
  const diff = diffWithSettings(recorded, replayed);
  progress('');
  if (!quiet) print(formatText(diff, `${agent} ${run_id}`, paint));
  if (job.out !== undefined) writeRun(job.out, replayed.lines);
  const updated = job.update && diff.verdict === 'drift' ? update(recorded, replayed) : undefined;
  return { run_id, agent, path: recorded.path, ...diff, updated };
}

function update(recorded: Trajectory, replayed: Trajectory): boolean {
  let lines: Trajectory['lines'];
  try {
    lines = updatedLines(recorded, replayed);
  } catch (error) {
    reportError(error);
    return false;
  }
  writeRun(recorded.path ?? '', lines);
  const reused = replayed.steps.filter(({ answer, role }) => answer === 'nearest' && role !== 'agent').length;
  const caveat =
    reused > 0
      ? ` In ${count(reused, 'step')}, the answer was recorded for another request; record again to see today's.`
      : '';
  tell(`Updated ${recorded.path}.${caveat}`);
  return true;
}

/** The command is the user's own. The run only says whether it is a script or a server. */
async function replayCommand(recorded: Trajectory, { command, header = [] }: ReplayJob): Promise<Trajectory> {
  checkReplayable(recorded);
  const { program, run_id: id } = recorded.header;
  if (!program)
    throw new AgenttelError(
      'BAD_USAGE',
      `Run ${id} is of an agent() function, which needs no command. Leave out the part from --.`,
    );
  const headers = header.map((line): [string, string] => {
    const [, name, value] = /^([\w-]+)\s*[:=]\s*(.*)$/.exec(line) ?? [];
    if (name === undefined || value === undefined)
      throw new AgenttelError('BAD_USAGE', '--header takes "Name: value".');
    return [name, value];
  });
  const produce = (result: string): Promise<number> => {
    const request: ReplayRequest = { run: resolve(recorded.path ?? ''), result, headers };
    return runCommand(command, {
      stdio: [0, 2, 2],
      env: registeringEnvironment({ [REPLAY_VARIABLE]: JSON.stringify(request) }),
    });
  };
  const { status, result } = await viaFile(produce, readTrajectory);
  if (result) return result;
  const expected =
    program === 'server'
      ? 'a Node HTTP server that listens without first connecting to anything'
      : 'the recorded Node program';
  throw new AgenttelError(
    'CANNOT_REPLAY',
    `The command exited with ${status} before the run was replayed. Check that it starts ${expected}.`,
  );
}
