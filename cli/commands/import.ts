import { timeOf } from '../../src/insight/interop/draft.js';
import { type ImportedRun, type ImportReport, importRuns } from '../../src/insight/interop/import.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { count, inert } from '../../src/platform/terminal.js';
import { print, printJson, progress, tell } from '../output.js';

type Options = { agent?: string; model?: string; date?: string; json?: boolean };

const MAX_NAMED = 20;

export async function importFiles(paths: string[], { json, date: text, ...names }: Options): Promise<number> {
  const date = timeOf(text);
  if (text !== undefined && date === undefined) {
    throw new AgenttelError('BAD_USAGE', `--date ${text} is not a time. Write it as 2026-01-31 or 2026-01-31T09:00Z.`);
  }
  if (names.agent?.trim() === '') throw new AgenttelError('BAD_USAGE', "--agent is empty. Give the agent's name.");
  const report = await importRuns(paths, { ...names, date, onProgress: (runs) => progress(count(runs, 'run')) });
  progress('');
  const { runs, bad_records: bad } = report;
  if (json) printJson(report);
  else print(...summary(report));
  for (const { file, place, problem } of bad.slice(0, MAX_NAMED))
    tell(inert(`${file}${place && `, ${place}`}: ${problem}.`));
  if (bad.length > MAX_NAMED) tell(`And ${bad.length - MAX_NAMED} more, which --json lists.`);
  if (bad.length > 0)
    tell(`${count(bad.length, 'bad record')} left out.${runs.length > 0 ? ' The others were kept.' : ''}`);
  if (runs.length + bad.length === 0)
    tell('agenttel: Found no run to import. `agenttel import --help` lists the formats.');
  return bad.length > 0 || runs.length === 0 ? 2 : 0;
}

function summary({ runs, skipped_files: skipped, other_records: others }: ImportReport): string[] {
  const having = (outcome: ImportedRun['outcome']): ImportedRun[] => runs.filter((run) => run.outcome === outcome);
  const [updated, unchanged] = [having('updated'), having('unchanged')];
  const stored = [...having('imported'), ...updated];
  const undated = stored.filter(({ run_id: id }) => id.startsWith('19700101-000000-000-'));
  const lacking = stored.filter(({ lacks }) => lacks !== null);
  const some = skipped.slice(0, 3).join(', ') + (skipped.length > 3 ? ', …' : '');
  const formats = [...new Set(stored.map(({ format }) => format))];
  const remarks = [
    stored.length === 1 && `It is ${stored[0]?.path}.`,
    updated.length > 0 && `Replaced an earlier import: ${count(updated.length, 'run')}.`,
    unchanged.length > 0 && `Already in the store: ${count(unchanged.length, 'run')}.`,
    undated.length > 0 &&
      `No time in the source, so dated 1970-01-01: ${count(undated.length, 'run')}. --date sets another.`,
    lacking.length > 0 &&
      `Too little in the source to replay: ${count(lacking.length, 'run')}. \`agenttel replay\` says what is missing.`,
    others > 0 && `Part of no agent's run: ${count(others, 'record')}.`,
    skipped.length > 0 && `Nothing to import in ${count(skipped.length, 'file')}: ${some}`,
  ].filter((remark) => remark !== false);
  return [...formats.map((format) => totalsLine(format, stored)), ...remarks].map(inert);
}

function totalsLine(format: string, stored: ImportedRun[]): string {
  const runs = stored.filter((run) => run.format === format);
  const sum = (key: 'model_calls' | 'tool_calls' | 'input_tokens' | 'output_tokens'): number =>
    runs.reduce((total, run) => total + run[key], 0);
  const [input, output] = [sum('input_tokens'), sum('output_tokens')];
  const tokens = input + output > 0 ? `, ${count(input, 'token')} in, ${output.toLocaleString('en-US')} out` : '';
  const calls = `${count(sum('model_calls'), 'model call')}, ${count(sum('tool_calls'), 'tool call')}`;
  return `Imported ${count(runs.length, 'run')} from ${format}: ${calls}${tokens}.`;
}
