import { diffWithSettings } from '../../config/diff.js';
import type { Config } from '../../config/schema.js';
import type { Diff, DiffOptions } from '../../format/diff/change.js';
import type { Line } from '../../format/trajectory/run.js';
import { assemble, type Trajectory } from '../../format/trajectory/trajectory.js';
import { outside } from '../../platform/context.js';
import { AgenttelError } from '../../platform/errors.js';
import { Halted, haltedReplay } from './halted.js';
import { lackOf } from './lacks/index.js';
import { decidingPass, type Pass, type Replayer } from './pass.js';
import { checkReplayable } from './replayable.js';
import type { WhatIf } from './what-if/options.js';

export type Judged = { replayed: Trajectory; diff: Diff; settings?: Config };

const SHARED_STATE =
  'The agent had already been replayed in this process, so what its modules kept from then may have changed the verdict. ' +
  '`agenttel replay` with no debugger, and testRuns() with no agents, give each run a process of its own.';

/** Replays a run and compares it with its recording. It rejects where the run cannot be replayed for want of set-up. */
export async function judge(
  recorded: Trajectory,
  replayer: Replayer,
  whatIf: WhatIf | undefined,
  options: DiffOptions,
): Promise<Judged> {
  checkReplayable(recorded);
  let pass: Pass;
  try {
    pass = await decidingPass(replayer, whatIf);
  } catch (error) {
    if (error instanceof Halted) return haltedReplay(recorded, error);
    throw error;
  }
  const judged = compared(recorded, pass, options);
  const drifted = judged.diff.verdict === 'drift';
  const lack = drifted ? await lackOf(recorded, judged.replayed, pass.unset, replayer) : undefined;
  if (lack) throw new AgenttelError('CANNOT_REPLAY', `Cannot replay "${recorded.header.agent}" here: ${lack}`);
  // Replaying one function many times is what every test file does, so there only drift is worth the doubt.
  const inDoubt = pass.reused === 'process' || (pass.reused === 'function' && drifted && !whatIf);
  return inDoubt ? compared(recorded, withSharedState(pass), options) : judged;
}

/** By the settings of the process that ran the agent, to which the options add. */
function compared(recorded: Trajectory, { lines, settings }: Pass, options: DiffOptions): Judged {
  const replayed = assemble(lines);
  const strict = options.strict ?? settings.replay?.strict;
  const diff = outside(() => diffWithSettings(recorded, replayed, { ...options, strict }, settings));
  return { replayed, diff, settings };
}

function withSharedState(pass: Pass): Pass {
  const notice: Line = { type: 'notice', kind: 'shared_state', message: SHARED_STATE, unchecked: true };
  return { ...pass, lines: pass.lines.toSpliced(-1, 0, notice) };
}
