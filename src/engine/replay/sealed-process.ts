import type { Line } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { context } from '../../platform/context.js';
import { AgenttelError, messageOf, ownCause } from '../../platform/errors.js';
import { warnOnce } from '../../platform/warn.js';
import { install } from '../boundaries/install.js';
import type { ActiveRun } from '../record/active-run.js';
import { failure } from '../record/output.js';
import { holdCredentials } from './credentials.js';
import { findAgent, type Loading } from './find-agent.js';
import type { Manner, Pass } from './pass.js';
import { replayFunction } from './session.js';
import { type UnsetWatch, watchUnset } from './unset-variables.js';
import { liveOf, type WhatIf } from './what-if/options.js';

let current: ActiveRun | undefined;
let watch: UnsetWatch | undefined;

/** From here on, nothing in this process reaches the network, starts a process or runs a tool's body. */
export function sealProcess(whatIf?: WhatIf): void {
  install();
  holdCredentials(liveOf(whatIf));
  context.seal = { setup: {}, onParked() {} };
}

/** Keeps the user's code from ending the process, or reading our arguments as its own. */
function containUserCode(): void {
  process.argv.length = 2;
  process.exit = (code): never => {
    throw new AgenttelError('SEALED', `The code called process.exit(${code ?? ''}), which a replay does not allow.`);
  };
  for (const event of ['uncaughtException', 'unhandledRejection']) {
    process.on(event, (error: unknown) => {
      // With a handler of its own, the program would have survived this in staging too.
      if (current && !ownCause(error) && process.listenerCount(event) === 1) current.end(failure(current, error));
      else warnOnce(messageOf(error), `Not handled by the agent's code: ${messageOf(ownCause(error) ?? error)}`);
    });
  }
}

/** Makes a pass in a process that exists for nothing else. It is sealed before any of the user's code loads. */
export async function replayInThisProcess(
  recorded: Trajectory,
  loading: Loading,
  manner: Manner,
  onStart?: () => void,
): Promise<Pass> {
  const reused = watch ? 'process' : undefined;
  if (!watch) {
    sealProcess(manner.whatIf);
    containUserCode();
    watch = watchUnset();
  }
  const { fn, stopped } = await findAgent(recorded, loading);
  onStart?.();
  try {
    const pass = await replayFunction(recorded, fn, manner, (run) => {
      current = run;
    });
    if (stopped) checkNotNeeded(pass.lines, stopped);
    return { ...pass, unset: watch.seen(), reused };
  } finally {
    current = undefined;
  }
}

/** A constant that the module's top level never came to is no fault of the agent's code. */
function checkNotNeeded(lines: Line[], stopped: string): void {
  const name = /Cannot access '(.+?)' before initialization/.exec(JSON.stringify(lines.at(-1)))?.[1];
  if (name) throw new AgenttelError('CANNOT_REPLAY', `The agent needs ${name}, but ${stopped}`);
}
