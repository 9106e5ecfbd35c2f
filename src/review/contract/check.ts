import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { CheckedRun, Finding, Outcome } from './finding.js';
import { checkLogs } from './log-rules.js';
import { checkMetrics, checkMetricsTogether } from './metric-rules.js';
import type { Contract } from './schema.js';
import { checkObjectives, checkRequiredSpans, checkSpans } from './span-rules.js';

export type CheckResult = Outcome & { verdict: 'pass' | 'fail'; runs: number };

/** Holds runs to a service's observability contract. */
export function checkRuns(runs: CheckedRun[], contract: Contract): CheckResult {
  const each = runs.flatMap((run) => [checkLogs, checkSpans, checkMetrics].flatMap((check) => check(run, contract)));
  const together = [checkRequiredSpans, checkObjectives, checkMetricsTogether].map((check) => check(runs, contract));
  const all = [...each, ...together.flatMap(({ findings }) => findings), ...missingFiles(contract)];
  const findings = [...new Map(all.map((finding) => [JSON.stringify(finding), finding])).values()];
  const notices = together.flatMap((outcome) => outcome.notices);
  if (contract.logger && !runs.some(({ logs }) => logs.some(({ event }) => event === 'app.log')))
    notices.push('The app logged nothing in these runs, so the logger rules could not be checked.');
  return { verdict: findings.length > 0 ? 'fail' : 'pass', runs: runs.length, findings, notices };
}

function missingFiles({ dashboards = [], runbooks = [], root }: Contract): Finding[] {
  return Object.entries({ dashboard: dashboards, runbook: runbooks }).flatMap(([kind, paths]) =>
    paths
      .filter((path) => !/^https?:\/\//.test(path) && !existsSync(resolve(root, path.replace(/#.*/, ''))))
      .map((path) => ({
        rule: `docs.${kind}`,
        run_id: null,
        place: path,
        message: `The ${kind} does not exist.`,
        fix: 'Write it, or correct the path in the contract.',
      })),
  );
}
