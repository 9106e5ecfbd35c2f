import type { Config } from '../../../config/schema.js';
import type { Status } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { chargeFor } from './budget.js';
import type { Attempts } from './fault-sweep.js';
import { liveOf, usage, type WhatIf } from './options.js';

type ToolPath = {
  tools: string[];
  status: Status;
  count: number;
  /** The recording called the same tools. */
  recorded: boolean;
};

export type Repeats = {
  /** The most frequent first. */
  paths: ToolPath[];
  /** What the live model calls cost. */
  cost_usd: number;
  /** Why fewer replays than asked for came to an end. */
  stopped?: string;
};

/** Replays one after another, so that one cost limit holds for all. */
export async function repeatLive(
  recorded: Trajectory,
  attempts: Attempts,
  times: number,
  whatIf: WhatIf,
  prices: Config['prices'],
): Promise<Repeats> {
  if (!Number.isInteger(times) || times < 1) throw usage('--repeat takes a whole number from 1.');
  if (liveOf(whatIf).length === 0)
    throw usage('With nothing live, every replay is the same. Add --live model to --repeat.');
  const paths = new Map<string, ToolPath>();
  const result: Repeats = { paths: [], cost_usd: 0 };
  for (let done = 0; done < times && result.stopped === undefined; done++) {
    const maxCost = whatIf.maxCost === undefined ? undefined : Math.max(0, whatIf.maxCost - result.cost_usd);
    for (const run of await attempts([{ ...whatIf, maxCost }])) {
      for (const step of run.steps) result.cost_usd += chargeFor(step, prices);
      const { status } = run.end;
      const unasked = run.notices.find(({ kind, step }) => kind === 'not_reached' && step === undefined);
      const halt = run.notices.find(({ kind }) => kind === 'stopped');
      if (status === 'incomplete') result.stopped = halt?.message ?? 'A replay crashed or ran out of time.';
      else if (unasked) result.stopped = unasked.message;
      if (result.stopped !== undefined) break;
      const tools = toolsOf(run);
      const key = JSON.stringify([tools, status]);
      const count = (paths.get(key)?.count ?? 0) + 1;
      paths.set(key, { tools, status, count, recorded: JSON.stringify(tools) === JSON.stringify(toolsOf(recorded)) });
    }
  }
  return { ...result, paths: [...paths.values()].sort((a, b) => b.count - a.count) };
}

function toolsOf({ steps }: Trajectory): string[] {
  return steps.filter(({ role, inner }) => role === 'tool' && !inner).map(({ action }) => action.name);
}
