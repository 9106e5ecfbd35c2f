import type { ReplayJob } from '../src/batch/job.js';
import { countOf, hasDiff, type Report } from '../src/diff/formats/report.js';
import { readSummary } from '../src/store/summary.js';

/** What a person who reads a replay's report needs to know next, where its verdict does not say. */
export function adviceOn(report: Report, { update, whatIf }: ReplayJob): string | undefined {
  const { entries } = report;
  const allSame = entries.length > 0 && countOf(report, 'same') === entries.length;
  if (update) return allSame ? 'Nothing was updated, because nothing drifted.' : undefined;
  if (whatIf?.set ?? whatIf?.fail ?? whatIf?.live) return undefined;
  if (countOf(report, 'drift') > 0) return 'If the change is meant, accept it with --update, or record again.';
  const [only, ...others] = entries.filter(hasDiff);
  if (allSame && only?.path && others.length === 0 && readSummary(only.path).end.status === 'failure')
    return `The run failed, and the replay fails in the same way. \`agenttel show ${only.run_id}\` has the error.`;
  return undefined;
}
