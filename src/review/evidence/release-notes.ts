import { basename } from 'node:path';
import { count } from '../../platform/terminal.js';
import { code, folded, tableRow } from '../reports/markdown-text.js';
import type { Key } from './keys.js';
import { artifactsIn, commitIn, type Facts, type RunRecord, type Statement } from './statement.js';

const OPEN_ROWS = 20;
const WHOLE = 1000;

/** A section in markdown: what was replayed, with what result, under which rules, and who signed. */
export function releaseNotes(statement: Statement, signers: Key[]): string {
  const { result, agenttel: facts } = statement.predicate;
  const signed = signers.map(
    ({ name, id }) =>
      `${code(basename(name))} (${code(id.slice(0, 16))}${id === facts.signer.keyid ? ', creator' : ''})`,
  );
  const creator = facts.signer.name ? ` by ${code(facts.signer.name)}` : '';
  const isRemarked = (run: RunRecord): boolean => run.verdict !== 'same' || remarksOn(run).length > 0;
  const remarked = facts.runs.filter(isRemarked);
  const others = facts.runs.filter((run) => !isRemarked(run));
  const tables =
    facts.runs.length <= OPEN_ROWS
      ? [table([...remarked, ...others])]
      : [
          remarked.length > 0 && table(remarked),
          others.length > 0 && folded(`${others.length} the same`, table(others)),
        ];
  return [
    `## Replay evidence for ${code(facts.release)}`,
    `**${result}.** ${tallyOf(facts)}`,
    [
      `- Commit: ${code(commitIn(statement))}`,
      ...artifactsIn(statement).map(
        ({ name = '', digest }) => `- Artifact: ${code(name)}, ${code(`sha256:${digest.sha256}`)}`,
      ),
      `- Created: ${facts.created_at}${creator}, with agenttel ${code(facts.version)}`,
      `- Signed off by: ${signed.join(', ')}`,
      ...ruleLines(facts),
    ].join('\n'),
    ...tables.filter(Boolean),
  ].join('\n\n');
}

export function tallyOf({ runs }: Facts): string {
  const counts = new Map<string, number>();
  for (const run of runs) counts.set(verdictOf(run), (counts.get(verdictOf(run)) ?? 0) + 1);
  const parts = [...counts].map(([verdict, number]) => `${number} ${verdict}`).join(', ');
  return `${count(runs.length, 'run')}${parts && `: ${parts}`}.`;
}

function verdictOf({ verdict, accepted, unchecked }: RunRecord): string {
  if (verdict === 'same' && unchecked?.length) return 'same but not fully checked';
  if (verdict === 'drift') return accepted ? 'drifted and accepted' : 'drifted';
  return verdict === 'error' ? 'could not be replayed' : verdict;
}

function table(runs: RunRecord[]): string {
  const rows = runs.map((run) => [code(run.name, WHOLE), verdictOf(run), remarksOn(run).join(' ')]);
  return [['Trajectory', 'Result', 'On record'], ['---', '---', '---'], ...rows].map(tableRow).join('\n');
}

function remarksOn({
  accepted,
  changes = [],
  origin,
  unchecked = [],
  nearest_steps: nearest,
  edited_step: edited,
}: RunRecord): string[] {
  return [
    ...changes.map((change) => `${code(change)}.`),
    accepted && `Reason: ${code(accepted.reason, WHOLE)}.`,
    origin && `Not a faithful replay: the run was ${origin === 'derived' ? 'derived from another' : 'imported'}.`,
    nearest && `In ${count(nearest.length, 'step')}, the answer was recorded for another request.`,
    ...unchecked.map(({ kind, step }) => `Unchecked: ${code(kind)}${step === null ? '' : ` in step ${step}`}.`),
    edited !== undefined && `Step ${edited} was edited after it was recorded.`,
  ].filter((remark) => typeof remark === 'string');
}

function ruleLines({ rules }: Facts): string[] {
  const all = Object.values(rules);
  const list = (items: string[]): string => [...new Set(items)].map((item) => code(item, WHOLE)).join(', ');
  const softened = all.flatMap(({ diff }) => Object.entries(diff.severity)).filter(([, level]) => level !== 'drift');
  const hosts = list(all.flatMap((each) => each['ignore-hosts']));
  return [
    `- Ignored paths: ${list(all.flatMap(({ diff }) => diff.ignore)) || 'none'}`,
    softened.length > 0 && `- Not counted as drift: ${list(softened.map(([kind, level]) => `${kind}: ${level}`))}`,
    hosts !== '' && `- Ignored hosts: ${hosts}`,
    all.some(({ redact }) => !redact.enabled) && '- Redaction was switched off.',
  ].filter((line) => typeof line === 'string');
}
