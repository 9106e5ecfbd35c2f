import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { settings } from '../../config/settings.js';
import {
  type Progress,
  REPLAY_VARIABLE,
  type ReplayRequest,
  registeringEnvironment,
} from '../../engine/program/environment.js';
import type { Manner, Pass } from '../../engine/replay/pass.js';
import { unsetHint } from '../../engine/replay/unset-variables.js';
import { readTrajectory } from '../../format/trajectory/reader.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../platform/errors.js';
import { Contained } from './contained.js';
import { cannotRun, needsShell } from './run-command.js';
import { halt, type Launch, LOADING_S } from './worker.js';

type Program = { command: string[]; header?: string[]; launch: Launch; timeout?: number; patience?: number };

/** The command is the user's own. The run only says whether it is a script or a server. */
export async function replayCommand(recorded: Trajectory, program: Program, manner: Manner): Promise<Pass> {
  const { header = [], timeout, patience } = program;
  if (!recorded.header.program)
    throw new AgenttelError(
      'BAD_USAGE',
      `"${recorded.header.agent}" is an agent() function, which needs no command. Leave out the part from --.`,
    );
  const headers = header.map(parseHeader);
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-'));
  try {
    const request: ReplayRequest = {
      run: resolve(program.launch.cwd, recorded.path ?? ''),
      result: join(folder, 'result'),
      progress: join(folder, 'progress'),
      headers,
      patience,
      whatIf: manner.whatIf,
    };
    const child = start(program, request, manner);
    child.limit(timeout && timeout + LOADING_S);
    const how = await child.ended.catch((cause) => Promise.reject(cannotRun(program.command[0] ?? '', cause)));
    const progress = progressIn(request.progress);
    if (existsSync(request.result))
      return { lines: readTrajectory(request.result).lines, settings: settings(), unset: progress.unset };
    throw progress.started
      ? halt(child, how, timeout)
      : notStarted(recorded, child.timedOut ? undefined : how, progress);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function start({ command, launch }: Program, request: ReplayRequest, { silent, variables }: Manner): Contained {
  const extra = { ...variables, [REPLAY_VARIABLE]: JSON.stringify(request) };
  return new Contained(command, {
    shell: needsShell(command[0] ?? ''),
    stdio: silent ? 'ignore' : [launch.stdin, 2, 2],
    cwd: launch.cwd,
    env: registeringEnvironment(extra, launch.env),
  });
}

function progressIn(path: string): Progress {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return { started: false, unset: { all: [], byApp: [] } };
  }
}

function notStarted({ header }: Trajectory, how: string | undefined, { problem, unset }: Progress): AgenttelError {
  const server = header.program === 'server';
  const ended = `The command ${how ? `ended with ${how}` : 'ran out of time'} before the run was replayed.`;
  const expected = server
    ? 'a Node HTTP server that listens without first connecting to anything'
    : 'the recorded Node program';
  // A script's start may depend on the run, whose arguments it gets.
  return new AgenttelError(
    server ? 'AGENT_NOT_FOUND' : 'CANNOT_REPLAY',
    `${problem ?? ended}${unsetHint(unset)} Check that the command starts ${expected}.`,
  );
}

function parseHeader(line: string): [string, string] {
  const [, name, value] = /^([\w-]+)\s*[:=]\s*(.*)$/.exec(line) ?? [];
  if (name === undefined || value === undefined) throw new AgenttelError('BAD_USAGE', '--header takes "Name: value".');
  return [name, value];
}
