import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { AgenttelError } from '../errors.js';
import { REPLAY_VARIABLE, type ReplayRequest, registeringEnvironment } from '../program/environment.js';
import { checkReplayable } from '../replay/session.js';
import { readTrajectory } from '../trajectory/reader.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { ReplayJob } from './job.js';
import { runCommand } from './run-command.js';

/** Taken now, because an agent that this process replays first may change it. */
const environment = registeringEnvironment();

/** The command is the user's own. The run only says whether it is a script or a server. */
export async function replayCommand(
  recorded: Trajectory,
  command: string[],
  { header = [], whatIf }: ReplayJob,
): Promise<Trajectory> {
  checkReplayable(recorded);
  const { program, run_id: id } = recorded.header;
  if (!program)
    throw new AgenttelError(
      'BAD_USAGE',
      `Run ${id} is of an agent() function, which needs no command. Leave out the part from --.`,
    );
  const headers = header.map(parseHeader);
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-'));
  try {
    const request: ReplayRequest = {
      run: resolve(recorded.path ?? ''),
      result: join(folder, 'result'),
      headers,
      whatIf,
    };
    const env = { ...environment, [REPLAY_VARIABLE]: JSON.stringify(request) };
    const status = await runCommand(command, { stdio: [0, 2, 2], env });
    if (existsSync(request.result)) return readTrajectory(request.result);
    const expected =
      program === 'server'
        ? 'a Node HTTP server that listens without first connecting to anything'
        : 'the recorded Node program';
    throw new AgenttelError(
      'CANNOT_REPLAY',
      `The command exited with ${status} before the run was replayed. Check that it starts ${expected}.`,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function parseHeader(line: string): [string, string] {
  const [, name, value] = /^([\w-]+)\s*[:=]\s*(.*)$/.exec(line) ?? [];
  if (name === undefined || value === undefined) throw new AgenttelError('BAD_USAGE', '--header takes "Name: value".');
  return [name, value];
}
