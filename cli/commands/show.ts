import { fieldsOf } from '../../src/format/run.js';
import { checkPrintable } from '../../src/format/trajectory/tally.js';
import { findRun } from '../../src/store/find.js';
import { paint, print, printJson } from '../output.js';
import { heading, logLines, spanTree, timeline } from '../timeline.js';

type Options = { spans?: boolean; logs?: boolean; full?: boolean; json?: boolean };

export async function show(ref: string, { spans, logs, full, json }: Options): Promise<number> {
  const run = await findRun(ref);
  if (json) checkPrintable(run.steps, ref);
  else if (full)
    checkPrintable(
      run.steps.map(({ role, action, observation }) => [role === 'model' || action, observation]),
      ref,
    );
  const view = { paint, width: full ? Number.POSITIVE_INFINITY : (process.stdout.columns ?? 160) };
  if (json) printJson({ ...fieldsOf(run), output: run.end.output ?? null });
  else if (!spans && !logs) print(timeline(run, view).join('\n'));
  else
    print(
      [
        ...heading(run, paint),
        ...(spans ? spanTree(run, view) : []),
        ...(spans && logs ? [''] : []),
        ...(logs ? logLines(run, view) : []),
      ].join('\n'),
    );
  return 0;
}
