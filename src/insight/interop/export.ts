import { AgenttelError } from '../../platform/errors.js';
import { ownVersion } from '../../platform/own-file.js';
import { inertJson } from '../../platform/terminal.js';
import { type Text, writeWhole } from '../../store/write-file.js';
import { toAtif } from './export/atif.js';
import { csvText, type Table } from './export/csv.js';
import { harText } from './export/har.js';
import { type OtlpOptions, otlpText } from './export/otlp.js';
import type { Selection } from './selection.js';

type ExportFormat = 'atif' | 'har' | 'csv' | 'otlp';
export type ExportOptions = OtlpOptions & { format: ExportFormat; table?: Table };

const TEXTS: Record<ExportFormat, (runs: Selection, options: ExportOptions) => Text> = {
  atif: (runs) => atifText(runs, runs.count > 1),
  har: (runs) => harText(runs.read(), ownVersion()),
  csv: (runs, { table = 'runs' }) => csvText(runs.read(), table),
  otlp: (runs, options) => otlpText(runs.read, options),
};

export function exportText(runs: Selection, options: ExportOptions): Text {
  return TEXTS[options.format](runs, options);
}

/** An ATIF document holds one run, so several go to a folder, or to the lines of a `.jsonl` file. */
export async function exportTo(target: string, runs: Selection, options: ExportOptions): Promise<void> {
  if (options.format !== 'atif') return writeWhole(target, exportText(runs, options));
  if (/\.(jsonl|ndjson)$/i.test(target)) return writeWhole(target, atifText(runs, true));
  if (!/\.json$/i.test(target)) {
    for await (const run of runs.read())
      await writeWhole(`${target.replace(/\/$/, '')}/${run.header.run_id}.json`, [`${inertJson(toAtif(run))}\n`]);
    return;
  }
  if (runs.count === 1) return writeWhole(target, atifText(runs, false));
  const next = 'Give --out a folder or a .jsonl file, or name one run.';
  throw new AgenttelError('BAD_USAGE', `An ATIF document holds one run, and ${runs.count} were chosen. ${next}`);
}

async function* atifText(runs: Selection, asLines: boolean): AsyncGenerator<string> {
  for await (const run of runs.read()) yield `${asLines ? JSON.stringify(toAtif(run)) : inertJson(toAtif(run))}\n`;
}
