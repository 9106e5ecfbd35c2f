import type { DiffEntry } from '../src/insight/viewer/diff-view.js';
import type { FormatOptions, Report } from '../src/review/reports/report.js';

export type Format = {
  load(): Promise<(report: Report, options: FormatOptions) => string>;
  /** Set where the format shows the runs themselves, and not only their diff. */
  needsRuns?: true;
};

/** Each format loads on use, so that `--help` can list them and stay quick. */
export const FORMATS = {
  text: { load: async () => (await import('../src/review/reports/plain.js')).formatPlain },
  json: { load: async () => (await import('../src/review/reports/json.js')).formatJson },
  markdown: { load: async () => (await import('../src/review/reports/markdown.js')).formatMarkdown },
  html: { load: async () => ofPairs((await import('../src/insight/viewer/diff-html.js')).formatHtml), needsRuns: true },
  junit: { load: async () => (await import('../src/review/reports/junit.js')).formatJunit },
  github: { load: async () => (await import('../src/review/reports/github.js')).formatGithub },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export function isFormat(name: string): name is FormatName {
  return Object.hasOwn(FORMATS, name);
}

/** For a format that sets two runs side by side, and so has nothing to show of a lone or unreadable one. */
function ofPairs(format: (pairs: DiffEntry[]) => string): (report: Report) => string {
  return ({ entries }) =>
    format(
      entries.flatMap((entry) =>
        'diff' in entry && entry.runs ? [{ label: entry.label, diff: entry.diff, ...entry.runs }] : [],
      ),
    );
}
