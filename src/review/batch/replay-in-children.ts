import { availableParallelism } from 'node:os';
import { settings } from '../../config/settings.js';
import { unsealed } from '../../platform/context.js';
import type { Outcome, ReplayJob } from './job.js';
import { locate } from './locate.js';
import { Processes, type ProcessOptions } from './processes.js';

export type PoolOptions = Pick<ProcessOptions, 'timeout' | 'stdin'> & {
  /** How many processes replay at once. The default is `replay.workers` of the settings, or else one a core. */
  workers?: number;
  /** Called as each run ends, in any order. `index` is its place among the runs. */
  onOutcome?(outcome: Outcome, index: number): void;
};

/**
 * Replays each run in a new child process, and resolves to one outcome for each, in order. A run that crashes or spins
 * is drift, and the others go on. The caller's process loads none of the agent's code, and nothing reaches its
 * standard output.
 *
 * @example const [outcome] = await replayInChildren(['latest'], { module: 'src/agent.ts' });
 */
export function replayInChildren(
  refs: string[],
  job: ReplayJob | ((index: number) => ReplayJob) = {},
  options: PoolOptions = {},
): Promise<Outcome[]> {
  return unsealed(async () => {
    const wanted = options.workers ?? settings().replay?.workers ?? availableParallelism();
    const workers = Math.min(Math.max(wanted, 1), refs.length);
    const orders = refs.map((ref, index) => ({ ref, job: typeof job === 'function' ? job(index) : job }));
    const processes = new Processes({ ...options, live: orders.some((order) => order.job.whatIf?.live) });
    const outcomes: Outcome[] = [];
    const queue = orders.entries();

    const work = async (): Promise<void> => {
      const { replayOrder } = await import('./replay-order.js');
      for (const [index, order] of queue) {
        // One for this run, and one that warms up meanwhile for the next.
        if (!order.job.command?.length) processes.keepSpares(Math.min(2, refs.length - index));
        const path = await locate(order.ref);
        const outcome = typeof path === 'string' ? await replayOrder({ path, job: order.job }, processes) : path;
        outcomes[index] = outcome;
        options.onOutcome?.(outcome, index);
      }
    };
    await Promise.all(Array.from({ length: workers }, work)).finally(() => processes.close());
    return outcomes;
  });
}
