import { type RelabelOptions, type RelabelReport, relabel } from '../../src/insight/relabel/relabel.js';
import { count, inert } from '../../src/platform/terminal.js';
import { print, printJson, progress, tell } from '../output.js';

export async function relabelRuns({ json, ...options }: RelabelOptions & { json?: boolean }): Promise<number> {
  const report = await relabel({
    ...options,
    onProgress: (stage, done, total) => progress(`${stage} ${done} of ${count(total, 'run')}`),
  }).finally(() => progress(''));
  const { labelled, problems } = report;
  if (json) printJson(report);
  else print(...summary(report).map(inert));
  if (!labelled)
    tell('Stopped after stage two: no endpoint is set. Give --base-url and --model to have goals written.');
  for (const problem of problems) tell(`Left out: ${problem}`);
  for (const { run_id: id, reason } of labelled?.refused ?? [])
    tell(inert(`The endpoint refused run ${id}: ${reason}.`));
  return problems.length > 0 || labelled?.refused.length ? 2 : 0;
}

function summary(report: RelabelReport): string[] {
  const { failed_runs: failed, failures, dropped, recoverable, labelled } = report;
  const table = (counts: Record<string, number>): string[] =>
    Object.entries(counts).map(([name, runs]) => `${String(runs).padStart(8)}  ${name.replace('_', ' ')}`);
  const sorted = [
    `1. Classified ${count(failed, 'failed run')}:`,
    ...table(failures),
    `   Dropped ${failed - recoverable} as unrecoverable:`,
    ...table(dropped),
    `2. Found ${count(report.achievements, 'achievement')} in ${count(recoverable, 'run')}: ${report.outcomes_file}`,
  ];
  if (!labelled) return sorted;
  const { accepted, rejected, resumed, file } = labelled;
  const earlier = resumed > 0 ? ` (${resumed} from an earlier command)` : '';
  return [
    ...sorted,
    `3. Accepted a goal for ${count(accepted, 'run')}, and none for ${rejected}${earlier}.`,
    `4. Wrote ${count(accepted, 'model-labelled row')}: ${file}`,
  ];
}
