import { availableParallelism } from 'node:os';
import { settings } from '../config/settings.js';
import { unsealed } from '../record/scope.js';
import { haltedOutcome } from './halted.js';
import type { Order, Outcome, ReplayJob } from './job.js';
import { locate, unreplayed } from './locate.js';
import { type Launch, ReplayWorker } from './worker.js';

const DEFAULT_TIMEOUT_S = 60;
/** What a process's first run gets on top of the timeout, to load the agent's code. */
const LOADING_S = 10;

export type PoolOptions = {
  /** How many processes replay at once. The default is `replay.workers` of the settings, or else one a core. */
  workers?: number;
  /** Seconds for each run. The default is `replay.timeout` of the settings, or else 60. */
  timeout?: number;
  /** Lets a recorded program read this process's standard input. */
  stdin?: boolean;
  /** Called as each run ends, in any order. `index` is its place among the runs. */
  onOutcome?(outcome: Outcome, index: number): void;
};

/**
 * Replays runs in child processes, which are reused, and resolves to one outcome for each, in order. A run that
 * crashes or spins is drift, and the others go on. The caller's process loads none of the agent's code, and nothing
 * reaches its standard output.
 *
 * @example const [outcome] = await replayInChildren(['latest'], { module: 'src/agent.ts' });
 */
export function replayInChildren(
  refs: string[],
  job: ReplayJob | ((index: number) => ReplayJob) = {},
  options: PoolOptions = {},
): Promise<Outcome[]> {
  return unsealed(async () => {
    const configured = settings().replay;
    const cores = availableParallelism();
    const workers = Math.min(Math.max(options.workers ?? configured?.workers ?? cores, 1), refs.length);
    const timeout = options.timeout ?? configured?.timeout ?? DEFAULT_TIMEOUT_S;
    const outcomes: Outcome[] = [];
    const queue = refs.entries();

    const work = async (): Promise<void> => {
      const lane = new Lane(timeout, { stdin: options.stdin ? 'inherit' : 'ignore', crowded: workers >= cores });
      try {
        for (const [index, ref] of queue) {
          const path = await locate(ref);
          const outcome =
            typeof path === 'string'
              ? await lane
                  .replay({ path, job: typeof job === 'function' ? job(index) : job })
                  .catch((error) => unreplayed(path, error))
              : path;
          outcomes[index] = outcome;
          options.onOutcome?.(outcome, index);
        }
      } finally {
        await lane.close();
      }
    };
    await Promise.all(Array.from({ length: workers }, work));
    return outcomes;
  });
}

/** One worker at a time, replaced when it is lost. */
class Lane {
  private worker: ReplayWorker | undefined;
  private readonly timeout: number;
  private readonly launch: Launch;

  constructor(timeout: number, launch: Launch) {
    this.timeout = timeout;
    this.launch = launch;
  }

  async replay(order: Order): Promise<Outcome> {
    if (!this.worker?.alive) this.worker = new ReplayWorker(this.launch);
    const { used } = this.worker;
    const result = await this.worker.replay(order, (this.timeout + (used ? 0 : LOADING_S)) * 1000);
    if ('path' in result) return result;
    if ('timedOut' in result)
      return haltedOutcome(
        order,
        `The replay did not end within ${this.timeout} s. If it needs longer, raise --timeout.`,
      );
    // What an earlier run left behind may be to blame, so only a crash in a new process counts.
    // A live call is never made twice.
    return used && !order.job.whatIf?.live
      ? this.replay(order)
      : haltedOutcome(order, `The replay crashed its process (${result.crashed}).`);
  }

  async close(): Promise<void> {
    await this.worker?.stop();
  }
}
