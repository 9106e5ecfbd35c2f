import { alignedLines } from '../../../platform/columns.js';
import { count, inert } from '../../../platform/terminal.js';
import type { FaultResult } from './fault-sweep.js';
import type { Repeats } from './repeat.js';

const NOTABLE_DELAY_MS = 10_000;

function groupsOf<Key extends 'step' | 'verdict'>(
  results: FaultResult[],
  key: Key,
): [FaultResult[Key], FaultResult[]][] {
  const values = new Set(results.map((result) => result[key]));
  return [...values].map((value) => [value, results.filter((result) => result[key] === value)]);
}

function cellOf({ verdict, reused_answers: reused, delay_ms: delay }: FaultResult): string {
  const late = verdict !== 'hung' && delay >= NOTABLE_DELAY_MS ? ` +${Math.round(delay / 1000)}s` : '';
  return `${verdict.replace('_', ' ')}${reused && (verdict === 'survived' || verdict === 'changed') ? '*' : ''}${late}`;
}

/** A row for each step, and a column for each fault. */
export function faultsText(results: FaultResult[]): string {
  const faults = [...new Set(results.map(({ fault }) => fault))];
  const rows = groupsOf(results, 'step').map(([step, row]) => [
    inert(`${step} ${row[0]?.role} ${row[0]?.name}`),
    ...row.map(cellOf),
  ]);
  const repeats = results
    .filter(({ repeated }) => repeated.length > 0)
    .map(({ step, fault, repeated }) =>
      inert(`After ${fault} at step ${step}, the agent calls ${repeated.join(', ')} again.`),
    );
  const reused = results.some((result) => cellOf(result).includes('*'));
  const tally = groupsOf(results, 'verdict').map(([verdict, all]) => `${all.length} ${verdict.replace('_', ' ')}`);
  return [
    ...alignedLines([['step', ...faults], ...rows]),
    '',
    ...repeats,
    ...(repeats.length > 0 ? ['List calls that are safe to repeat under replay.safe-to-repeat in agenttel.yml.'] : []),
    ...(reused ? ['* A later request changed and got its recorded answer. A real model might answer otherwise.'] : []),
    `${count(results.length, 'fault')}: ${tally.join(', ')}.`,
  ].join('\n');
}

export function repeatsText({ paths, cost_usd: cost, stopped }: Repeats): string {
  const total = paths.reduce((sum, path) => sum + path.count, 0);
  const rows = paths.map(({ tools, status, count: times, recorded }) => [
    `${times} of ${total}`,
    status,
    inert(tools.join(' > ') || 'no tool') + (recorded ? ' (as recorded)' : ''),
  ]);
  const closing = `${count(total, 'replay')} came to an end. Live model calls cost $${cost.toFixed(4)}.`;
  return [...alignedLines(rows), ...(stopped ? [inert(stopped)] : []), closing].join('\n');
}
