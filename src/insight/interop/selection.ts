import { timeOf } from '../../config/age.js';
import type { Status } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError, isAgenttelError } from '../../platform/errors.js';
import { findRun } from '../../store/find.js';
import { searchRuns } from '../../store/search.js';

export type Choice = { refs: string[]; agent?: string; since?: string; statuses?: Status[] };

/** `read` goes through the runs anew each time. `problems` gathers the files that could not be read. */
export type Selection = { count: number; read(): AsyncIterable<Trajectory>; problems: Set<string> };

/** The named runs, or else those in the store that pass the filters, oldest first. */
export async function selectRuns(
  { refs, agent, since, statuses }: Choice,
  onProgress?: (done: number, total: number) => void,
): Promise<Selection> {
  if (refs.length > 0 && (agent ?? since) !== undefined) {
    throw new AgenttelError('BAD_USAGE', 'Name runs, or choose them with --agent and --since, but not both.');
  }
  const problems = new Set<string>();
  const readers: (() => Promise<Trajectory>)[] = [];
  if (refs.length > 0) {
    const named = new Map<string, Trajectory>();
    for (const ref of refs) await findRun(ref).then((run) => named.set(run.header.run_id, run));
    for (const run of named.values()) readers.push(async () => run);
  } else {
    const from = since === undefined ? undefined : timeOf(since, '--since', Date.now());
    const search = await searchRuns({ agent, statuses, since: from });
    for (const { message } of search.problems) problems.add(message);
    for (const { entry, store } of search.hits.toReversed()) readers.push(() => store.read(entry.path));
  }
  async function* read(): AsyncGenerator<Trajectory> {
    for (const [index, reader] of readers.entries()) {
      const run = await reader().catch((error: unknown) => {
        if (!isAgenttelError(error) || error.code !== 'BAD_TRAJECTORY') throw error;
        problems.add(error.message);
      });
      if (run) yield run;
      onProgress?.(index + 1, readers.length);
    }
  }
  return { count: readers.length, read, problems };
}
