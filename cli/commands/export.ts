import { pipeline } from 'node:stream/promises';
import type { Status } from '../../src/format/trajectory/run.js';
import { sendOtlp } from '../../src/insight/interop/export/otlp-send.js';
import { type ExportOptions, exportText, exportTo } from '../../src/insight/interop/export.js';
import { selectRuns } from '../../src/insight/interop/selection.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { count, inert } from '../../src/platform/terminal.js';
import { indexing } from '../indexing.js';
import { progress, tell } from '../output.js';

type Options = Omit<ExportOptions, 'format'> & {
  format: ExportOptions['format'] | 'parquet';
  out?: string;
  agent?: string;
  since?: string;
  status?: Status[];
  endpoint?: string;
  header?: string[];
};

const ONLY_FOR = { table: 'csv', content: 'otlp', endpoint: 'otlp', header: 'otlp' } as const;

export async function exportRuns(refs: string[], options: Options): Promise<number> {
  const { format, out, endpoint, header: headers, content, agent, since, status: statuses } = options;
  for (const [flag, fits] of Object.entries(ONLY_FOR))
    if (flag in options && format !== fits) throw new AgenttelError('BAD_USAGE', `--${flag} is for --format ${fits}.`);
  if (headers && endpoint === undefined) throw new AgenttelError('BAD_USAGE', '--header needs --endpoint.');
  if (refs.length > 0 && statuses) throw new AgenttelError('BAD_USAGE', 'Name runs, or give --status, but not both.');
  if (out?.trim() === '') throw new AgenttelError('BAD_USAGE', '--out is empty. Give a path.');
  if (format === 'parquet') return parquet(refs, options);

  const toStdout = out === undefined && endpoint === undefined;
  const runs = await selectRuns({ refs, agent, since, statuses }, (done, total) => {
    if (!toStdout || !process.stdout.isTTY) progress(`${done} of ${count(total, 'run')}`);
  });
  if (runs.count > 0) {
    if (toStdout) await printAll(exportText(runs, { ...options, format }));
    if (out !== undefined) await exportTo(out, runs, { ...options, format });
    if (endpoint !== undefined) await sendOtlp(runs.read(), { endpoint, headers, content, warn: tell });
    progress('');
  }
  for (const problem of runs.problems) tell(`Left out: ${problem}`);
  if (runs.count === 0) throw noRun();
  const places = [out, endpoint && new URL(endpoint).origin].filter(Boolean).join(' and ');
  if (!toStdout && runs.problems.size === 0) tell(`Exported ${count(runs.count, 'run')} to ${places}.`);
  return runs.problems.size > 0 ? 2 : 0;
}

async function printAll(text: AsyncIterable<string> | string[]): Promise<void> {
  async function* safe(): AsyncGenerator<string> {
    // What JSON leaves unescaped. In CSV, only the marks of direction are left by now.
    const unsafe = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;
    for await (const piece of text) yield process.stdout.isTTY ? piece.replace(unsafe, inert) : piece;
  }
  await pipeline(safe(), process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

async function parquet(refs: string[], { out, since, agent, status }: Options): Promise<number> {
  if (out === undefined) throw new AgenttelError('BAD_USAGE', 'Parquet needs --out, a folder or s3://bucket/prefix.');
  if (refs.length > 0 || (agent ?? status) !== undefined) {
    throw new AgenttelError('BAD_USAGE', 'Parquet holds whole days of every run. Narrow it with --since only.');
  }
  const { exportParquet } = await import('../../src/insight/analytics/parquet.js');
  const { result, status: exit } = await indexing((index) => exportParquet(out, { ...index, since }));
  if (result.files === 0) throw noRun();
  tell(`Exported ${count(result.rows.runs ?? 0, 'run')} to ${out}, in ${count(result.files, 'Parquet file')}.`);
  return exit;
}

function noRun(): AgenttelError {
  return new AgenttelError(
    'RUN_NOT_FOUND',
    'There is no run to export. `agenttel list` shows the runs that there are.',
  );
}
