import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { AgenttelError } from '../src/platform/errors.js';
import type { Compared, FormatOptions, Report, Unpaired } from '../src/review/reports/report.js';
import { nameOf } from '../src/store/folder.js';
import { cannotWrite } from '../src/store/replace-file.js';
import { FORMATS, type Format, type FormatName, isFormat } from './formats.js';
import { wholeNumber } from './numbers.js';
import { paint, print } from './output.js';

/** GitHub takes 1 MiB of summary from a step, which may run several commands. */
const SUMMARY_LIMIT = 450_000;
const LEAST_LIMIT = 2000;

export type ReportFlags = { format?: FormatName; json?: boolean; report?: string[]; limit?: string };

/** Where a command's report goes: `format` to standard output, and others to files. */
export type Outlets = { format: FormatName; files: { format: FormatName; path: string }[]; limit?: number };

export function outletsOf({ format = 'text', json, report = [], limit }: ReportFlags): Outlets {
  const files = report.map((flag) => {
    const [, name = '', path] = /^(\w+)=(.+)$/s.exec(flag) ?? [];
    if (isFormat(name) && path) return { format: name, path: resolve(path) };
    const names = Object.keys(FORMATS).join(', ');
    throw new AgenttelError('BAD_USAGE', `--report takes <format>=<file>, not "${flag}". The formats are ${names}.`);
  });
  return { format: json ? 'json' : format, files, limit: wholeNumber('--limit', limit, LEAST_LIMIT) };
}

export function needsRuns({ format, files }: Outlets): boolean {
  const formats: Format[] = [format, ...files.map((file) => file.format)].map((name) => FORMATS[name]);
  return formats.some((each) => each.needsRuns);
}

export async function printReport(report: Report, { format, limit }: Outlets): Promise<void> {
  const text = await render(format, report, { paint, limit });
  if (text) print(text);
  const summary = process.env.GITHUB_STEP_SUMMARY;
  if (format === 'github' && summary)
    save(summary, `${await render('markdown', report, { limit: SUMMARY_LIMIT })}\n`, appendFileSync);
}

export async function saveReports(report: Report, { files, limit }: Outlets): Promise<void> {
  for (const { format, path } of files) save(path, await render(format, report, { limit }), writeFileSync);
}

async function render(format: FormatName, report: Report, options: FormatOptions): Promise<string> {
  const { load }: Format = FORMATS[format];
  return (await load())(report, options);
}

function save(path: string, text: string, write: (path: string, text: string) => void): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    write(path, `${text}\n`);
  } catch (cause) {
    throw cannotWrite(path, cause, 'STORE_FAILED');
  }
}

/** Adds the name that a run's file was given, by which a reviewer knows the run. */
export function named<Run extends Compared | Unpaired>(entry: Run): Run {
  const name = nameOf(entry.path ?? entry.run_id);
  return name.includes(entry.run_id) ? entry : { ...entry, label: `${entry.label} (${name})` };
}
