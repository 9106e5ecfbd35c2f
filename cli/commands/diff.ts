import { diffWithSettings } from '../../src/config/diff.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { exitStatusOf, type Report } from '../../src/review/reports/report.js';
import { findRun } from '../../src/store/find.js';
import { tell } from '../output.js';
import { named, outletsOf, printReport, type ReportFlags, saveReports } from '../reports.js';

type Options = ReportFlags & { base?: string; head?: string };

export async function diff(refs: (string | undefined)[], options: Options): Promise<number> {
  const outlets = outletsOf(options);
  const report = await compare(refs, options);
  await printReport(report, outlets);
  await saveReports(report, outlets);
  if (outlets.format !== 'text')
    for (const entry of report.entries) if (entry.state === 'error') tell(`agenttel: ${entry.error}`);
  return exitStatusOf(report);
}

async function compare(refs: (string | undefined)[], { base, head }: Options): Promise<Report> {
  const [a, b] = refs;
  if (base !== undefined && a === undefined) {
    const report = await (await import('../../src/review/git/diff-base.js')).diffAgainstBase(base, head);
    return { ...report, entries: report.entries.map((entry) => (entry.state === 'error' ? entry : named(entry))) };
  }
  if (a !== undefined && b !== undefined && (base ?? head) === undefined) return pair(a, b);
  throw new AgenttelError(
    'BAD_USAGE',
    'Give either two runs or --base. Try `agenttel diff <a> <b>` or `agenttel diff --base origin/main`.',
  );
}

async function pair(a: string, b: string): Promise<Report> {
  const [before, after] = [await findRun(a), await findRun(b)];
  const { run_id, agent } = after.header;
  const label = `${before.header.run_id} → ${run_id}`;
  const result = diffWithSettings(before, after);
  const entry = {
    state: result.verdict,
    label,
    run_id,
    agent,
    path: after.path,
    diff: result,
    runs: { before, after },
  };
  return { of: 'pair', entries: [entry] };
}
