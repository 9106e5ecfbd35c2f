import { clip, count, inert, type Paint, plain } from '../../platform/terminal.js';
import type { CheckResult } from './check.js';
import type { Finding } from './finding.js';

const MAX_ROWS = 150;

type Group = Finding & { runs: string };

/** The same finding in many runs is stated once. */
function grouped(findings: Finding[]): Group[] {
  const groups = new Map<string, { first: Finding; ids: Set<string | null> }>();
  for (const finding of findings) {
    const key = JSON.stringify([finding.rule, finding.place.replace(/^(log|step) \d+/, ''), finding.message]);
    const group = groups.get(key) ?? { first: finding, ids: new Set() };
    groups.set(key, group);
    group.ids.add(finding.run_id);
  }
  return [...groups.values()].map(({ first, ids }) => ({
    ...first,
    runs: first.run_id === null ? 'all runs' : first.run_id + (ids.size > 1 ? ` and ${ids.size - 1} more` : ''),
  }));
}

function summary({ runs, verdict }: CheckResult, groups: Group[]): string {
  return verdict === 'pass'
    ? `The contract holds in ${count(runs, 'run')}.`
    : `${count(groups.length, 'violation')} in ${count(runs, 'run')}.`;
}

export function checkText(result: CheckResult, paint: Paint = plain): string {
  const groups = grouped(result.findings);
  return [
    ...groups.flatMap(({ rule, place, runs, message, fix }) => [
      `${paint('red', rule)}  ${inert(place)}  ${paint('dim', runs)}`,
      `  ${inert(message)}`,
      `  Fix: ${inert(fix)}`,
      '',
    ]),
    ...result.notices.map((notice) => `${paint('yellow', 'notice')} ${inert(notice)}`),
    paint('bold', summary(result, groups)),
  ].join('\n');
}

/** Recorded text sits in code spans, where no mention, link or markup fires. */
export function checkMarkdown(result: CheckResult): string {
  const groups = grouped(result.findings);
  const code = (text: string): string => `\`${inert(clip(text, 200)).replace(/[`\\]/g, "'").replaceAll('|', '\\|')}\``;
  const rows = groups
    .slice(0, MAX_ROWS)
    .map(({ rule, runs, place, message, fix }) => `| ${[rule, runs, place, message, fix].map(code).join(' | ')} |`);
  return [
    `### Observability contract: ${summary(result, groups)}`,
    ...(rows.length > 0
      ? ['', '| Rule | Run | Place | Finding | Fix |', '| --- | --- | --- | --- | --- |', ...rows]
      : []),
    ...(groups.length > MAX_ROWS ? ['', `And ${groups.length - MAX_ROWS} more.`] : []),
    ...(result.notices.length > 0 ? ['', ...result.notices.map((notice) => `- ${code(notice)}`)] : []),
  ].join('\n');
}
