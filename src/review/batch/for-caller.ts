import { type AnyFunction, agents } from '../../engine/record/agent.js';
import { holdCredentials } from '../../engine/replay/credentials.js';
import { inThisProcess } from '../../engine/replay/in-this-process.js';
import { type Judged, judge } from '../../engine/replay/judge.js';
import { isDebugged } from '../../engine/replay/pass.js';
import { checkReplayable } from '../../engine/replay/replayable.js';
import { liveOf, type WhatIf, whatIfIn } from '../../engine/replay/what-if/options.js';
import type { DiffOptions } from '../../format/diff/change.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { outside } from '../../platform/context.js';
import type { Processes } from './processes.js';

type Options = DiffOptions & WhatIf & { module?: string };

/** The library's replay: in a new process if the agent is ours to load, and else in the caller's. */
export async function replayForCaller(
  recorded: Trajectory,
  agentFn: AnyFunction | undefined,
  options: Options,
  processes?: Processes,
): Promise<Judged> {
  checkReplayable(recorded);
  const { module } = options;
  const whatIf = whatIfIn(options);
  if (!agentFn && !needsCaller(recorded, options)) {
    const apart = processes ?? new (await outside(() => import('./processes.js'))).Processes();
    return judge(recorded, apart.replayer(recorded, { module }), whatIf, options);
  }
  const release = holdCredentials(liveOf(whatIf));
  try {
    const fn =
      agentFn ?? (await (await import('../../engine/replay/find-agent.js')).findAgent(recorded, { module })).fn;
    return await judge(recorded, inThisProcess(recorded, fn), whatIf, options);
  } finally {
    release();
  }
}

/** The caller has defined the agent, or the replay needs the caller's own values, mocks, terminal or debugger. */
function needsCaller({ header }: Trajectory, { module, set, live, step, break: stops }: Options): boolean {
  const defined = module === undefined && agents.byName.has(header.agent);
  return defined || (set ?? live ?? step ?? stops) !== undefined || isDebugged();
}
