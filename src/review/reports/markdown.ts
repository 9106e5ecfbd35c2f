import type { Change } from '../../format/diff/change.js';
import { remarksOn, titleOf, valuesOf } from '../../format/diff/wording.js';
import { count } from '../../platform/terminal.js';
import { byUrgency, runRow, TABLE_HEAD, totalsSentence } from './markdown-table.js';
import { code, codeBlock, folded } from './markdown-text.js';
import {
  type Compared,
  countOf,
  type Entry,
  type FormatOptions,
  failuresIn,
  hasDiff,
  type Report,
  tally,
} from './report.js';
import { causeKey, editKey, type SharedCause, sharedCauses } from './shared-causes.js';
import { plainNotices, sharedUnchecked, strictAdvice } from './unchecked.js';

/** GitHub takes 65,536 characters in a comment. Bytes are never fewer, and some room is left for a marker. */
const COMMENT_LIMIT = 65_000;
/** Room for the frames of tables and folds, and for the note on what was left out. */
const RESERVE = 700;
const OPEN = { causes: 3, rows: 10 };
const MAX_CHANGES = 12;

/** A pull-request comment: the verdict, each cause once, a row for each run, and the rest folded. */
export function formatMarkdown(report: Report, { limit = COMMENT_LIMIT }: FormatOptions = {}): string {
  const entries = byUrgency(report.entries);
  const shared = sharedCauses(entries);
  const numbers = new Map([...shared.keys()].map((key, index) => [key, index + 1]));
  const stated = new Set([...shared.values()].map(({ change }) => statementKey(change)));
  const head = heading(report);

  const budget = new Budget(limit - RESERVE - Buffer.byteLength(head));
  const causes = budget.take('cause', [...shared.values()].map(causeBlock), 0.4);
  const problems = budget.take('error', problemBlocks(entries), 0.2);
  const unchecked = budget.take('unchecked item', uncheckedLines(entries), 0.2);
  const rows = budget.take(
    'row',
    entries.map((entry) => runRow(entry, numbers)),
  );
  const notices = budget.take('notice', noticeLines(entries), 0.3);
  const details = budget.take(
    'detailed diff',
    entries.filter(hasDiff).flatMap((entry) => detailBlock(entry, numbers, stated)),
  );

  const urgent = entries.filter(({ state }) => state !== 'same').length;
  const openRows = rows.length <= OPEN.rows ? rows.length : Math.min(urgent, OPEN.rows);
  const table = (lines: string[]): string => [TABLE_HEAD, ...lines].join('\n');
  const paragraphs = (blocks: string[]): string => blocks.join('\n\n');
  const fold = (summary: string, items: string[], join = paragraphs): string[] =>
    items.length > 0 ? [folded(summary, join(items))] : [];
  return paragraphs([
    head,
    ...causes.slice(0, OPEN.causes),
    ...fold(count(causes.length - OPEN.causes, 'more cause'), causes.slice(OPEN.causes)),
    ...problems.slice(0, 1),
    ...fold(count(problems.length - 1, 'more error'), problems.slice(1)),
    ...(unchecked.length > 0 ? ['**Unchecked**', unchecked.slice(0, OPEN.rows).join('\n')] : []),
    ...fold(count(unchecked.length - OPEN.rows, 'more unchecked item'), unchecked.slice(OPEN.rows), (lines) =>
      lines.join('\n'),
    ),
    ...(openRows > 0 ? [table(rows.slice(0, openRows))] : []),
    ...fold(count(rows.length - openRows, openRows > 0 ? 'more run' : 'run'), rows.slice(openRows), table),
    ...fold('Details', details),
    ...fold(count(notices.length, 'notice'), notices, (lines) => lines.join('\n')),
    ...budget.note(),
  ]);
}

function heading(report: Report): string {
  const drifted = countOf(report, 'drift');
  const shard = report.of === 'replay' && report.shard ? `, shard ${report.shard}` : '';
  const subject =
    report.of === 'base' ? ` against ${code(report.base, 80)}` : report.of === 'replay' ? ` on replay${shard}` : '';
  const reused =
    report.of === 'replay' && drifted > 0 ? ' A replay reuses the recorded answers and their token counts.' : '';
  return `### ${verdictOn(report)}${subject}\n\n${tally(report)}${totalsSentence(report.entries)}${reused}`;
}

function verdictOn(report: Report): string {
  const [drifted, failed] = [countOf(report, 'drift'), countOf(report, 'error')];
  if (drifted > 0) return `❌ Drift in ${count(drifted, 'run')}`;
  if (failed > 0) return `⚠️ No result for ${count(failed, 'run')}`;
  const partial = report.entries.filter(hasDiff).filter(({ diff }) => diff.unchecked.length > 0).length;
  if (partial === 0) return '✅ No drift';
  return `${failuresIn(report).length > 0 ? '❌' : '⚠️'} No drift, but ${count(partial, 'run')} not fully checked`;
}

function uncheckedLines(entries: Entry[]): string[] {
  const compared = entries.filter(hasDiff);
  return [
    ...sharedUnchecked(compared).map(
      ({ entry, runs }) => `- ${count(runs.length, 'run')}: ${code(entry.message, 400)}`,
    ),
    ...strictAdvice(compared.map(({ diff }) => diff)).map((line) => `- ${code(line, 600)}`),
  ];
}

function causeBlock({ change, runs, edits }: SharedCause, index: number): string {
  const title = titleOf(runs.size > 1 ? { ...change, step: null } : change);
  const example = edits.size > 1 ? ', with values that vary. One of them:' : '';
  const lines = editLines(runs.size > 1 ? { ...change, repeats: [] } : change);
  const head = `**Cause ${index + 1}:** ${code(title)} in ${count(runs.size, 'run')}${example}`;
  return lines.length > 0 ? `${head}\n\n${codeBlock(lines)}` : head;
}

function editLines(change: Change): string[] {
  const { excerpt, before, after } = change;
  const texts = excerpt !== undefined && typeof before === 'string' && typeof after === 'string';
  const [old, now] = texts ? [before, after] : (valuesOf(change) ?? []);
  // Two long objects may look alike once they are cut, which their excerpt never does.
  const values = excerpt !== undefined && !texts ? [`! ${excerpt}`] : old === undefined ? [] : [`- ${old}`, `+ ${now}`];
  return [...values, ...remarksOn(change).map((remark) => `  ${remark}`)];
}

function statementKey(change: Change): string {
  return causeKey(change) + editKey(change);
}

/** What the causes above leave unsaid about one run: its own values, and what follows from them. */
function detailBlock(entry: Compared, numbers: Map<string, number>, stated: Set<string>): string[] {
  const { changes } = entry.diff;
  const isStated = (change: Change): boolean => stated.has(statementKey(change));
  if (changes.every((change) => isStated(change) && change.consequences.length === 0)) return [];
  const all = changes.flatMap((change) => [
    isStated(change)
      ? [`@@ cause ${numbers.get(causeKey(change))}${change.step === null ? '' : `, from step ${change.step}`}`]
      : [`@@ ${titleOf(change)}`, ...editLines(change)],
    ...change.consequences.map((next) => [`@@ ↳ ${titleOf(next)}`, ...editLines(next)]),
  ]);
  const more = all.length > MAX_CHANGES ? [`@@ and ${all.length - MAX_CHANGES} more`] : [];
  return [`Run ${code(entry.label)}\n\n${codeBlock([...all.slice(0, MAX_CHANGES).flat(), ...more])}`];
}

function problemBlocks(entries: Entry[]): string[] {
  return counted(entries.flatMap((entry) => (entry.state === 'error' ? [entry.error] : []))).map(
    ([error, runs]) => `**Error** in ${count(runs, 'run')}\n\n${codeBlock(error.split('\n').slice(0, 6), 'text')}`,
  );
}

function noticeLines(entries: Entry[]): string[] {
  const messages = entries.filter(hasDiff).flatMap(({ diff }) => plainNotices(diff).map(({ message }) => message));
  return counted(messages).map(([message, runs]) => `- ${count(runs, 'run')}: ${code(message, 400)}`);
}

function counted(texts: string[]): [string, number][] {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a);
}

/** Hands out the comment's bytes in whole blocks, so that no fence or fold is ever cut open. */
class Budget {
  private left: number;
  private readonly omitted: string[] = [];

  constructor(bytes: number) {
    this.left = bytes;
  }

  /** The first blocks, as many as fit into that share of what is left. */
  take(noun: string, blocks: string[], share = 1): string[] {
    const floor = this.left * (1 - share);
    const kept: string[] = [];
    for (const block of blocks) {
      const size = Buffer.byteLength(block) + 2;
      if (this.left - size < floor) break;
      this.left -= size;
      kept.push(block);
    }
    if (kept.length < blocks.length) this.omitted.push(count(blocks.length - kept.length, noun));
    return kept;
  }

  note(): string[] {
    return this.omitted.length > 0
      ? [`Left out to fit: ${this.omitted.join(', ')}. \`--json\` lists every change.`]
      : [];
  }
}
