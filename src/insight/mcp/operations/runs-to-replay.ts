import { digest } from '../../../format/trajectory/digest.js';
import { isAgenttelError } from '../../../platform/errors.js';
import { type Hit, searchRuns } from '../../../store/search.js';
import { findStored } from '../runs/stored.js';
import type { Call } from './view.js';

const LISTED = 3;
const TRIED = 10;
const CANDIDATES = 50;

/** `good` is the run to compare the first of `failing` with. */
type RunsToReplay = { failing: string[]; good: string | null; same_input: boolean };

/**
 * The latest stored runs with one of the bad calls, and a run of the same agent that succeeded before the onset. One
 * with the same input is preferred, because its diff shows only what went wrong.
 */
export async function runsToReplay(bad: Call[], onset: number, tainted: Call[]): Promise<RunsToReplay> {
  const failing: Hit[] = [];
  for (const id of runIdsOf(bad).slice(0, TRIED)) {
    const hit = await findStored(id).catch(unlessMissing);
    if (hit && hit.entry.status !== 'incomplete' && failing.push(hit) === LISTED) break;
  }
  const [first] = failing;
  if (!first) return { failing: [], good: null, same_input: false };

  const excluded = new Set(runIdsOf([...bad, ...tainted]));
  const { hits } = await searchRuns({ agent: first.entry.agent, statuses: ['success'], until: onset }, CANDIDATES);
  const wanted = await inputOf(first);
  const result: RunsToReplay = { failing: failing.map(({ entry }) => entry.run_id), good: null, same_input: false };
  for (const hit of hits.filter(({ entry }) => !excluded.has(entry.run_id))) {
    const input = await inputOf(hit);
    if (input === undefined) continue;
    if (input === wanted) return { ...result, good: hit.entry.run_id, same_input: true };
    result.good ??= hit.entry.run_id;
  }
  return result;
}

/** Latest first. */
export function runIdsOf(calls: Call[]): string[] {
  return [...new Set(calls.flatMap(({ run_id }) => run_id ?? []).reverse())];
}

async function inputOf({ store, entry }: Hit): Promise<string | undefined> {
  const summary = await store.summary(entry.path).catch(unlessMissing);
  return summary && summary.header.replay_of === undefined ? digest(summary.header.input) : undefined;
}

/** A run may have been sampled out, deleted or damaged. */
function unlessMissing(error: unknown): undefined {
  if (!isAgenttelError(error) || error.code === 'STORE_FAILED') throw error;
  return undefined;
}
