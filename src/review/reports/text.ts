import type { Change, Diff } from '../../format/diff/change.js';
import { remarksOn, titleOf, totalsLine, valuesOf } from '../../format/diff/wording.js';
import { count, inert, type Paint, plain } from '../../platform/terminal.js';
import { plainNotices, strictAdvice, uncheckedText } from './unchecked.js';

const MAX_CONSEQUENCES = 5;

/** A diff for a terminal or a test failure. */
export function formatText(diff: Diff, label: string, paint: Paint = plain): string {
  return [diffText(diff, label, paint), ...uncheckedLines(diff, paint)].join('\n');
}

/** What is unchecked is only counted here, so that a report of many runs can list each entry once. */
export function diffText(diff: Diff, label: string, paint: Paint): string {
  const { changes, unchecked, passed, totals } = diff;
  const verdict =
    changes.length > 0 ? paint('red', `drift, ${count(changes.length, 'change')}`) : paint('green', 'same');
  const gaps = unchecked.length > 0 ? `, ${paint(passed ? 'yellow' : 'red', `${unchecked.length} unchecked`)}` : '';
  const lines = [
    ...changes.flatMap((change, index) => ['', ...causeLines(change, index + 1, paint)]),
    ...(changes.length > 0 ? [''] : []),
    ...plainNotices(diff).map(({ message }) => `${paint('yellow', 'notice')} ${inert(message)}`),
    paint('dim', totalsLine(totals)),
  ];
  return [`${paint('bold', inert(label))}: ${verdict}${gaps}`, ...lines.map((line) => line && `  ${line}`)].join('\n');
}

export function uncheckedLines(diff: Diff, paint: Paint = plain): string[] {
  return [
    ...diff.unchecked.map((entry) => `  ${paint('yellow', 'unchecked')} ${inert(uncheckedText(entry))}`),
    ...strictAdvice([diff]).map((line) => `  ${inert(line)}`),
  ];
}

function causeLines(change: Change, number: number, paint: Paint): string[] {
  const { consequences } = change;
  const hidden = consequences.length - MAX_CONSEQUENCES;
  const following = consequences
    .slice(0, MAX_CONSEQUENCES)
    .flatMap((next) => [`↳ ${inert(titleOf(next))}`, ...details(next, paint).map((line) => `    ${line}`)]);
  return [
    `${number}. ${paint('bold', inert(titleOf(change)))}`,
    ...[
      ...details(change, paint),
      ...following,
      ...(hidden > 0 ? [`↳ and ${hidden} more (--json lists all)`] : []),
    ].map((line) => `   ${line}`),
  ];
}

function details(change: Change, paint: Paint): string[] {
  const remarks = remarksOn(change).map((remark) => paint('dim', inert(remark)));
  if (change.excerpt !== undefined) {
    return [
      inert(change.excerpt).replace(/\[-.*?-\]|\{\+.*?\+\}/g, (edit) =>
        paint(edit.startsWith('[') ? 'red' : 'green', edit),
      ),
      ...remarks,
    ];
  }
  const [before, after] = valuesOf(change)?.map(inert) ?? [];
  if (before === undefined || after === undefined) return remarks;
  if (before.length + after.length < 70) return [`${paint('red', before)} → ${paint('green', after)}`, ...remarks];
  return [paint('red', `- ${before}`), paint('green', `+ ${after}`), ...remarks];
}
