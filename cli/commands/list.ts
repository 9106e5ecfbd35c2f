import { listRuns } from '../../src/store/find.js';
import { clip, dollars, duration, inert } from '../../src/terminal.js';
import { display } from '../../src/values/display.js';
import { paint, print, printJson, reportError, tell } from '../output.js';

export async function list({ json }: { json?: boolean }): Promise<number> {
  const { runs, problems } = listRuns();
  if (json) {
    printJson(
      runs.map(({ header: { run_id, agent, started_at }, end, path }) => ({
        run_id,
        agent,
        status: end.status,
        started_at,
        steps: end.totals.steps,
        path,
      })),
    );
  } else if (runs.length > 0) {
    const rows = runs.map(({ header, end }) => {
      const cost = end.totals.cost_usd === null ? '-' : dollars(end.totals.cost_usd);
      return [
        header.run_id,
        header.agent,
        end.status,
        String(end.totals.steps),
        duration(end.duration_ms),
        cost,
        clip(header.input.map(display).join(', '), 48),
      ].map(inert);
    });
    print(table([['RUN', 'AGENT', 'STATUS', 'STEPS', 'TIME', 'COST', 'INPUT'], ...rows]));
  } else if (problems.length === 0) {
    tell('No runs yet. Call a function wrapped in agent(), or try `agenttel demo`.');
  }
  for (const problem of problems) reportError(problem);
  return problems.length > 0 ? 2 : 0;
}

function table(rows: string[][]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  return lines.map((line, index) => (index === 0 ? paint('dim', line) : line)).join('\n');
}
