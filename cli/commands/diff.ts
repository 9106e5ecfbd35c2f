import { diffWithSettings } from '../../src/diff/diff.js';
import { exitStatusOf, type Report } from '../../src/diff/formats/report.js';
import { findRun } from '../../src/store/find.js';
import { outletsOf, printReport, type ReportFlags, saveReports } from '../reports.js';

export async function diff(a: string, b: string, options: ReportFlags): Promise<number> {
  const outlets = outletsOf(options);
  const report = await pair(a, b);
  await printReport(report, outlets);
  await saveReports(report, outlets);
  return exitStatusOf(report);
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
