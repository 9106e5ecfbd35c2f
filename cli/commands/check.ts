import type { Trajectory } from '../../src/format/trajectory/trajectory.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { checkRuns } from '../../src/review/contract/check.js';
import type { CheckedRun } from '../../src/review/contract/finding.js';
import { checkMarkdown, checkText } from '../../src/review/contract/report.js';
import { readContract } from '../../src/review/contract/schema.js';
import { findRun } from '../../src/store/find.js';
import { storedRuns } from '../../src/store/stored-runs.js';
import { paint, print, printJson, progress } from '../output.js';

type Options = { contract?: string; format?: string; json?: boolean };

export async function check(refs: string[], { contract: path, format, json }: Options): Promise<number> {
  const contract = readContract(path);
  const runs = new Map<string, CheckedRun>();
  for await (const { header, steps, spans, logs, metrics, end } of named(refs)) {
    // Only the names of steps are needed, so thousands of runs fit in memory.
    const outline = steps.map((step) => ({ ...step, action: { name: step.action.name }, observation: {} }));
    if (!runs.has(header.run_id)) runs.set(header.run_id, { header, steps: outline, spans, logs, metrics, end });
    progress(`Read ${runs.size} runs`);
  }
  progress('');
  if (runs.size === 0)
    throw new AgenttelError(
      'RUN_NOT_FOUND',
      'There are no runs to check. Record one by calling a function wrapped in agent().',
    );
  const result = checkRuns([...runs.values()], contract);
  if (json || format === 'json') printJson(result);
  else print(format === 'markdown' ? checkMarkdown(result) : checkText(result, paint));
  return result.verdict === 'pass' ? 0 : 1;
}

async function* named(refs: string[]): AsyncGenerator<Trajectory> {
  for (const ref of refs) yield findRun(ref);
  if (refs.length === 0) for await (const run of storedRuns()) yield run.read();
}
