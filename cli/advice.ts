import { count } from '../src/platform/terminal.js';
import type { Outcome, Replayed, ReplayJob } from '../src/review/batch/job.js';
import { readSummary } from '../src/store/summary.js';

const MAX_LISTED = 5;

/** What a person who reads a replay's report needs to know next, where its verdict does not say. */
export function adviceOn(outcomes: Outcome[], { update, whatIf }: ReplayJob): string | undefined {
  const replayed = outcomes.filter((outcome): outcome is Replayed => 'diff' in outcome);
  const drifted = replayed.filter(({ diff }) => diff.verdict === 'drift');
  const allSame = outcomes.length > 0 && replayed.length === outcomes.length && drifted.length === 0;
  if (update) return allSame ? 'Nothing was updated, because nothing drifted.' : undefined;
  if (whatIf?.set ?? whatIf?.fail ?? whatIf?.live) return undefined;
  if (drifted.length > 0) return adviceOnDrift(drifted, outcomes.length > 1);
  const [only, ...others] = replayed;
  if (allSame && only && others.length === 0 && readSummary(only.path).end.status === 'failure')
    return `The run failed, and the replay fails in the same way. \`agenttel show ${only.run_id}\` has the error.`;
  return undefined;
}

/** An update is only ever advised for the runs that it would accept. */
function adviceOnDrift(drifted: Replayed[], inBatch: boolean): string {
  const refused = drifted.flatMap(({ path, objection }) => (objection ? [{ path, ...objection }] : []));
  const [first] = refused;
  if (!first) return 'If the change is meant, accept it with --update, or record again.';
  if (!inBatch) return `The replay cannot take the place of the recording: ${first.reason}. ${first.next}`;
  const others = drifted.length - refused.length;
  return [
    `For ${count(refused.length, 'run')}, the replay cannot take the place of the recording:`,
    ...refused.slice(0, MAX_LISTED).map(({ path, reason, next }) => `  ${path}: ${reason}. ${next}`),
    ...(refused.length > MAX_LISTED ? [`  and ${refused.length - MAX_LISTED} more.`] : []),
    ...(others > 0
      ? [`If the change is meant, --update accepts only the other ${count(others, 'run')} that drifted.`]
      : []),
  ].join('\n');
}
