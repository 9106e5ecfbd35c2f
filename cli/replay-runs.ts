import { AgenttelError } from '../src/platform/errors.js';
import { useCompileCache } from '../src/review/batch/compile-cache.js';
import type { Outcome, Replayed, ReplayJob, Unreplayed } from '../src/review/batch/job.js';
import { locate } from '../src/review/batch/locate.js';
import { Processes } from '../src/review/batch/processes.js';
import { type PoolOptions, replayInChildren } from '../src/review/batch/replay-in-children.js';
import { entryText, gapBetween } from '../src/review/reports/plain.js';
import type { Compared, Entry } from '../src/review/reports/report.js';
import { paint, print, progress, reportError, tell } from './output.js';
import { named } from './reports.js';

type Manner = Pick<PoolOptions, 'workers' | 'timeout'> & {
  /** Replays in this process, where a debugger can reach the agent. */
  here: boolean;
  /** Prints each diff as text as soon as those before it are out. */
  live: boolean;
};

/** Replays the runs and says how it goes. One that cannot be replayed is reported, and the others go on. */
export async function replayRuns(
  refs: string[],
  job: ReplayJob,
  { here, live, ...pool }: Manner,
): Promise<{ outcomes: Outcome[]; entries: Entry[] }> {
  const arrived = new Map<number, Outcome>();
  const problems = new Set<string>();
  let shown = 0;
  let previous: Entry | undefined;
  const announce = (outcome: Replayed): void => {
    const entry = compared(outcome);
    if (live) print(gapBetween(previous, entry) + entryText(entry, paint));
    // With no diff above it, a refusal must say which run it is about.
    const refusal = live || refs.length === 1 ? 'agenttel: ' : `agenttel: ${outcome.path}: `;
    if (outcome.update) tell(`${outcome.update.done ? '' : refusal}${outcome.update.message}`);
    previous = entry;
  };
  const onOutcome = (outcome: Outcome, index: number): void => {
    arrived.set(index, outcome);
    progress('');
    for (let next = arrived.get(shown); next; next = arrived.get(++shown)) {
      if ('error' in next) announceProblem(next, problems);
      else announce(next);
    }
    if (arrived.size < refs.length) progress(`Replayed ${arrived.size} of ${refs.length}`);
  };
  if (refs.length > 1) progress(`Replaying ${refs.length} runs`);
  const outcomes = here
    ? await replayHere(refs, job, onOutcome)
    : await replayInChildren(refs, job, { ...pool, stdin: refs.length === 1, onOutcome });
  return { outcomes, entries: await Promise.all(outcomes.map(entryOf)) };
}

async function replayHere(refs: string[], job: ReplayJob, onOutcome: PoolOptions['onOutcome']): Promise<Outcome[]> {
  useCompileCache();
  const { replayOrder } = await import('../src/review/batch/replay-order.js');
  // All are found first, because the first replay seals this process.
  const paths = await Promise.all(refs.map(locate));
  const processes = new Processes({ untimed: true, stdin: true, live: job.whatIf?.live !== undefined });
  const outcomes: Outcome[] = [];
  for (const path of paths) {
    const outcome = typeof path === 'string' ? await replayOrder({ path, job, here: true }, processes) : path;
    onOutcome?.(outcome, outcomes.length);
    outcomes.push(outcome);
  }
  return outcomes;
}

function announceProblem({ error, stack }: Unreplayed, said: Set<string>): void {
  if (said.has(error)) return;
  said.add(error);
  reportError(stack ? Object.assign(new Error(error), { stack }) : new AgenttelError('CANNOT_REPLAY', error));
}

function compared({ run_id, agent, path, diff, update }: Replayed): Compared {
  const state = update?.done ? 'updated' : diff.verdict;
  return named({ state, label: `${agent} ${run_id}`, run_id, agent, path, diff, updated: update?.done });
}

async function entryOf(outcome: Outcome): Promise<Entry> {
  const { path } = outcome;
  if ('error' in outcome) return { state: 'error', label: path, path, error: outcome.error };
  if (!outcome.runs) return compared(outcome);
  const { parseTrajectory } = await import('../src/format/trajectory/reader.js');
  const [before, after] = [parseTrajectory(outcome.runs.before, path), parseTrajectory(outcome.runs.after, path)];
  return { ...compared(outcome), runs: { before, after } };
}
