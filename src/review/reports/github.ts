import { relative, resolve } from 'node:path';
import { remarksOn, titleOf, valuesOf } from '../../format/diff/wording.js';
import { clip, count, inert } from '../../platform/terminal.js';
import { type Compared, hasDiff, type Report, tally } from './report.js';
import { type SharedCause, sharedCauses } from './shared-causes.js';
import { type SharedUnchecked, sharedUnchecked } from './unchecked.js';

/** GitHub drops a step's further annotations of one level without a word. */
const MAX_ANNOTATIONS = 10;
const MAX_LISTED = 10;

type Annotation = { path?: string; title: string; lines: string[] };

/** Workflow commands that GitHub Actions shows as annotations: one for each cause, on the first run that has it. */
export function formatGithub(report: Report): string {
  const { entries } = report;
  const errors = entries.flatMap((entry) =>
    entry.state === 'error' ? [{ path: entry.path, title: 'agenttel: no result', lines: entry.error.split('\n') }] : [],
  );
  const causes = [...sharedCauses(entries.filter(({ state }) => state === 'drift')).values()].map(annotationOf);
  const removed = entries.flatMap(({ state, path, label }) =>
    state === 'removed' ? [{ path, title: 'agenttel: run removed', lines: [`${label} was removed.`] }] : [],
  );
  // Runs that differ from the base's were changed on purpose: they call for a look, not a fix.
  const [failing, warning] = report.of === 'base' ? [errors, [...causes, ...removed]] : [[...causes, ...errors], []];
  const unchecked = sharedUnchecked(entries.filter(hasDiff));
  const fails = ({ runs }: SharedUnchecked<Compared>): boolean =>
    runs.some(({ state, diff }) => state === 'same' && !diff.passed);
  return [
    ...commands('error', [...failing, ...unchecked.filter(fails).map(uncheckedAnnotation)]),
    ...commands('warning', [...warning, ...unchecked.filter((one) => !fails(one)).map(uncheckedAnnotation)]),
    `agenttel: ${tally(report)}`,
  ].join('\n');
}

function uncheckedAnnotation({ entry, runs }: SharedUnchecked<Compared>): Annotation {
  return { path: runs[0]?.path, title: `agenttel: unchecked in ${count(runs.length, 'run')}`, lines: [entry.message] };
}

function annotationOf({ change, runs }: SharedCause): Annotation {
  const labels = [...runs].map(({ label }) => label);
  const more = labels.length > MAX_LISTED ? [`and ${labels.length - MAX_LISTED} more`] : [];
  const edit = change.excerpt ?? valuesOf(change)?.join(' → ');
  return {
    path: [...runs][0]?.path,
    title: `agenttel: drift in ${count(runs.size, 'run')}`,
    lines: [
      titleOf(change),
      ...(edit ? [edit] : []),
      ...remarksOn(change),
      '',
      ...labels.slice(0, MAX_LISTED),
      ...more,
    ],
  };
}

function commands(level: string, all: Annotation[]): string[] {
  const kept = all.length > MAX_ANNOTATIONS ? all.slice(0, MAX_ANNOTATIONS - 1) : all;
  const rest = { title: 'agenttel', lines: [`${all.length - kept.length} more are in the job summary.`] };
  return [...kept, ...(kept.length < all.length ? [rest] : [])].map(({ path, title, lines }: Annotation) => {
    const file = path === undefined ? '' : `file=${property(inRepository(path))},line=1,`;
    return `::${level} ${file}title=${property(title)}::${lines.map((line) => data(clip(line, 1000))).join('%0A')}`;
  });
}

function inRepository(path: string): string {
  return relative(process.env.GITHUB_WORKSPACE || '.', resolve(path)).replaceAll('\\', '/');
}

function data(text: string): string {
  return inert(text).replaceAll('%', '%25');
}

function property(text: string): string {
  return data(text).replaceAll(':', '%3A').replaceAll(',', '%2C');
}
