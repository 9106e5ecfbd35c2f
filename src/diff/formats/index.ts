import type { FormatOptions, Report } from './report.js';

export type Format = {
  load(): Promise<(report: Report, options: FormatOptions) => string>;
  /** Set where the format shows the runs themselves, and not only their diff. */
  needsRuns?: true;
};

/** Each format loads on use, so that `--help` can list them and stay quick. */
export const FORMATS = {
  text: { load: async () => (await import('./plain.js')).formatPlain },
  json: { load: async () => (await import('./json.js')).formatJson },
  markdown: { load: async () => (await import('./markdown.js')).formatMarkdown },
  junit: { load: async () => (await import('./junit.js')).formatJunit },
  github: { load: async () => (await import('./github.js')).formatGithub },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export function isFormat(name: string): name is FormatName {
  return Object.hasOwn(FORMATS, name);
}
