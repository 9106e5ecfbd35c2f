import { resolve } from 'node:path';
import { AgenttelError } from '../../platform/errors.js';
import { inert } from '../../platform/terminal.js';
import { warnOnce } from '../../platform/warn.js';
import { nameOf } from '../../store/folder.js';
import type { Outcome } from '../batch/job.js';
import { listed } from './listed.js';

export type Acceptance = { run: string; reason: string };

/** One reason covers all the runs; otherwise each run has its own, in order. */
export function acceptancesOf(runs: string[], reasons: string[]): Acceptance[] {
  const fits = runs.length === reasons.length || (runs.length > 0 && reasons.length === 1);
  if (!fits || reasons.some((reason) => reason.trim() === ''))
    throw new AgenttelError('BAD_USAGE', 'Each --accept <run> needs a --reason <text>, or one reason for them all.');
  return runs.map((run, index) => ({ run, reason: (reasons[index] ?? reasons[0] ?? '').trim() }));
}

/** The reason for each accepted run, by its path. A run is named by path, file name, id, or a unique prefix of that. */
export function reasonsByPath(acceptances: Acceptance[], runs: { path: string; id?: string }[]): Map<string, string> {
  const newest = runs
    .map(({ id = '' }) => id)
    .sort()
    .at(-1);
  return new Map(
    acceptances.map(({ run, reason }) => {
      const ref = run === 'latest' ? (newest ?? run) : run;
      const exact = runs.filter(({ path, id }) => id === ref || nameOf(path) === ref || resolve(path) === resolve(ref));
      const matches = exact.length > 0 ? exact : runs.filter(({ id }) => ref !== '' && id?.startsWith(ref));
      const [match, other] = matches;
      if (match && !other) return [match.path, reason];
      const cause = match ? `fits ${listed(matches.map(({ path }) => path))}` : 'is no committed run';
      throw new AgenttelError('RUN_NOT_FOUND', `--accept "${run}" ${cause}. Give the run's id or its path.`);
    }),
  );
}

/** An acceptance that is left in a script would let the run's next drift through unseen. */
export function warnOfIdleAcceptances(reasons: Map<string, string>, outcomes: Map<string, Outcome>): void {
  for (const path of reasons.keys()) {
    const outcome = outcomes.get(path);
    if (!outcome || 'error' in outcome || outcome.diff.verdict !== 'same') continue;
    warnOnce(path, inert(`${path} did not drift, so there is nothing to accept. Take its --accept out.`));
  }
}
